"""Dummy, named, muted and quiet outputs, on real PipeWire and real PulseAudio."""

import asyncio
import re
import subprocess
from contextlib import asynccontextmanager, closing
from itertools import islice

import pytest
from structlog.testing import capture_logs

from hil import pipewire, pulse
from melodrive.appliance.doctor import checks
from melodrive.audio import sinks
from melodrive.audio.player import open_player
from melodrive.audio.scene import load_scene
from melodrive.box.kept_choices import KeptChoices
from melodrive.box.menus import Menus
from melodrive.box.sound import Sound
from melodrive.errors import MelodriveError
from melodrive.session.music import Music, SoundCommands
from tests.appliance.helpers import require

SPEAKER = "Zoë <b>Boom"
BLOCK_S, PATIENCE_S = 0.1, 30


@pytest.fixture(params=[pipewire.PipeWire, pulse.PulseAudio])
def server(request, monkeypatch):
    require(*pipewire.PROGRAMS, *pulse.PROGRAMS)
    with request.param() as server:
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        yield server


@asynccontextmanager
async def playing(output):
    player = await open_player(output, load_scene(None), max_level=1, fallback_wav=None)
    try:
        yield player
    finally:
        await player.close(0)


async def is_heard(server, name, within_s=PATIENCE_S):
    def listen():
        with closing(server.listen(BLOCK_S, name=name)) as blocks:
            return any(block.std() > 1e-3 for block in islice(blocks, round(within_s / BLOCK_S)))

    return await asyncio.to_thread(listen)


async def test_the_dummy_is_named_and_music_moves_to_the_first_real_output(server):
    assert await sinks.list_sinks() == []
    with pytest.raises(MelodriveError, match=r"dummy output.*USB sound card"):
        await checks.outputs("auto")
    with capture_logs() as logs:
        async with playing("auto"):
            assert "dummy output" in logs[0]["event"]
            assert await is_heard(server, "auto_null")
            server.plug_in("usb", SPEAKER)
            assert await is_heard(server, "usb")
    assert SPEAKER in await checks.outputs("auto")


async def test_a_named_sink_alone_gets_the_music_and_gets_it_back(server):
    server.plug_in("hdmi", "Television")
    server.plug_in("bluez_output.1", SPEAKER)
    server.pactl("set-default-sink", "hdmi")
    server.await_default("hdmi")
    with pytest.raises(MelodriveError, match=r"named 'attic'.*Television, Zoë"):
        await open_player("attic", None, max_level=1, fallback_wav=None)
    async with playing("ZOË") as player:
        assert await is_heard(server, "bluez_output.1")
        assert not await is_heard(server, "hdmi", within_s=0.3)
        server.unplug("bluez_output.1")
        async with asyncio.timeout(PATIENCE_S):
            while player.pid:
                await asyncio.sleep(0.05)
        page = Sound(Menus(KeptChoices(is_stored=False)), has_next_session=False)
        page.attach(Music(player, SoundCommands().follow, clip_of=None))
        assert "speaker is missing" in page.describe()["warning"]
        server.plug_in("bluez_output.1", SPEAKER)
        assert await is_heard(server, "bluez_output.1")
        assert not page.describe()["warning"]


async def test_a_quiet_or_muted_sink_is_noticed_and_mended(server):
    server.plug_in("usb", SPEAKER)
    server.await_default("usb")
    # WirePlumber's level for a new card; a null sink has no route for it to be applied to.
    for change, fault in (
        (("set-sink-volume", "usb", "40%"), "is very quiet, at 40%"),
        (("set-sink-volume", "usb", "0"), "is very quiet, at 0%"),
        (("set-sink-mute", "usb", "1"), "is muted"),
    ):
        server.pactl(*change)
        finding = await checks.examine("Level", lambda: checks.level("auto"))
        assert finding.text == f"{SPEAKER} {fault}"
        subprocess.run(finding.remedy.removeprefix("Run: "), shell=True, check=True)
        assert await checks.level("auto") == f"{SPEAKER} is at 63%"
    server.pactl("set-sink-volume", "usb", "150%")
    server.pactl("set-sink-mute", "usb", "1")
    await sinks.make_comfortable(*await sinks.list_sinks())
    assert re.search(r"-12\.00 dB.*-12\.00 dB", server.pactl("get-sink-volume", "usb"))
    (sink,) = await sinks.list_sinks()
    assert (sink.name, sink.is_muted, sink.is_default) == ("usb", False, True)
    assert sink.level_db == pytest.approx(-12, abs=0.01)


async def test_wireplumber_takes_up_the_level_for_new_outputs(monkeypatch):
    require(*pipewire.PROGRAMS)
    with pipewire.PipeWire() as server:
        monkeypatch.setenv("XDG_CONFIG_HOME", str(server.folder / "config"))
        await sinks.start_new_sinks_comfortable()
        assert server.gain_for_new_outputs() == pytest.approx(10 ** (-12 / 20), abs=0.001)
