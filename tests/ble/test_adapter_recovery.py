import pytest

from melodrive.ble.adapter_recovery import AdapterRecovery
from melodrive.ble.errors import BluetoothUnavailableError, LinkError, ScanError
from melodrive.ble.radio import Radio

ROUND_S = 10


class Watched(Radio):
    def __init__(self, *linked):
        self.linked, self.now_s, self.resets_s = frozenset(linked), 0, []
        self._upkeep = AdapterRecovery(lambda: self.now_s)

    async def reset(self):
        self.resets_s.append(self.now_s)

    async def scans(self, outcome, seconds):
        for _ in range(seconds // ROUND_S):
            self.now_s += ROUND_S
            if isinstance(outcome, LinkError):
                await self._upkeep.after_failure(self, outcome)
            else:
                await self._upkeep.after_scan(self, heard_anything=outcome)


@pytest.mark.parametrize(("linked", "first_s"), [((), 30), (("speaker",), 300)])
async def test_an_adapter_that_will_not_scan_is_reset_ever_more_rarely(linked, first_s):
    radio = Watched(*linked)
    await radio.scans(ScanError("Busy"), 8 * 3600)
    assert radio.resets_s == [first_s + 3600 * hours for hours in (0, 1, 3, 7)]


async def test_passing_faults_and_those_that_a_reset_cannot_mend_bring_none():
    radio = Watched()
    for _ in range(5):
        await radio.scans(ScanError("Busy"), 20)
        await radio.scans(False, 10)
    await radio.scans(BluetoothUnavailableError("Switched off"), 600)
    await radio.scans(LinkError("Another melodrive is using the headset"), 600)
    assert radio.resets_s == []


@pytest.mark.parametrize(
    ("linked", "has_heard", "resets"), [((), True, 1), ((), False, 0), (("speaker",), True, 0)]
)
async def test_silence_brings_one_reset_at_most_and_never_cuts_a_speaker(linked, has_heard, resets):
    radio = Watched(*linked)
    await radio.scans(has_heard, 10)
    await radio.scans(False, 3 * 3600)
    assert len(radio.resets_s) == resets
