import json
import os
import shutil
from pathlib import Path

from melodrive.storage.upload import outbox
from melodrive.storage.upload.server import Server

FROZEN = Path(__file__).parent.parent / "frozen/outbox-v1"
DESTINATION = Server("https://example.org/eeg", None).destination


def test_version_1_is_found_and_joins_into_json():
    shutil.copytree(FROZEN, outbox.outbox_path())
    (item,) = outbox.waiting(DESTINATION)
    body = json.loads(b"".join(part.read_bytes() for part in outbox.parts(item)))
    assert len(body["recording"]["channelData"][0]) == 500


def test_only_old_drafts_are_cleared_away():
    (item,) = shutil.copytree(FROZEN, outbox.outbox_path()).iterdir()
    for name in ("old", "new"):
        (item.parent / name).mkdir()
    for path in (item.parent / "old", item, *item.iterdir()):
        os.utime(path, (0, 0))
    outbox.remove_abandoned_drafts()
    assert {path.name for path in item.parent.iterdir()} == {item.name, "new"}
