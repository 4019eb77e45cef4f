from melodrive.storage.seal import unsealed
from tests.release.observe import FROZEN
from tests.support import parse_events


def test_version_2_of_the_seal_gives_back_its_heart_and_its_feedback():
    secrets, lines = unsealed(FROZEN / "seal-v2", bytes(range(32)))
    heart, feedback = parse_events(lines.decode())
    assert secrets == {"arm": "sham", "donor": "donor"}
    assert (heart["t"], heart["rr_ms"], heart["source"]) == (1, [1000], "headset")
    assert [feedback[key] for key in ("t", "index", "volume", "swing_bpm")] == [1.5, 0.75, 0.25, 12]
