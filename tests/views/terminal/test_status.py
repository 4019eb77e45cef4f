import asyncio
import io

from rich.console import Console

from melodrive.kinds.breathing import BREATHING
from melodrive.kinds.rhythms import ALPHA
from melodrive.packets import Battery, Packet, StreamInfo
from melodrive.session.messages import Position
from melodrive.views.terminal.status import Status
from tests.support import conduct, eeg
from tests.support.heart import breathe, intervals_ms


async def test_the_status_shows_phase_progress_contact_bloom_loss_and_battery():
    signal_uv = eeg(27)
    signal_uv[1] = 0
    stream = [Battery(85), Packet(eeg(8), 0, 0), Packet(signal_uv, 9 * 250, 0, 250)]
    info = StreamInfo(250, ("P3", "[red]P4"), ("P3",))
    messages, _ = conduct(stream, live=True, info=info, calibration_seconds=8)
    console = Console(file=io.StringIO(), width=100)
    status = Status(ALPHA, console)
    await status.handle(messages[:-2])
    console.print(status.render())
    text = console.file.getvalue()
    for words in ("session", "0:20 of 10:00", "[red]P4", "No signal", "Bloom", "2.8%", "85%"):
        assert words in text


def test_breathing_has_the_breath_above_the_heart_and_no_contacts():
    events = breathe(intervals_ms(60, lambda _: (14, 6)))
    console = Console(file=io.StringIO(), width=100)
    status = Status(BREATHING, console)
    asyncio.run(status.handle([each for each in events if each.t < 55] + [Position(55, 47, 600)]))
    console.print(status.render())
    rows = {line.split()[0]: line for line in console.file.getvalue().splitlines()}
    assert list(rows) == ["Phase", "Progress", "Breath", "Heart", "Bloom", "Loss"]
    assert "dizzy" in rows["Phase"]
    assert {"▁", "█"} <= set(rows["Breath"]) & set(rows["Heart"])
    assert "Pulse 65" in rows["Heart"]
