import asyncio

from melodrive import Settings
from melodrive.audio.arranging import sounds_in
from melodrive.audio.cache import Cache
from melodrive.audio.process import cache_path
from melodrive.box.cache_keeper import keep_cache_filled
from melodrive.storage.folder import data_path
from tests.appliance.helpers import in_background, until
from tests.audio.listening import audio_processes, tone_scene
from tests.support.box import service_box


async def test_the_waiting_box_decodes_its_scene_and_gives_way_to_a_session(tmp_path):
    box, scene, cache = service_box(), tone_scene(tmp_path), Cache(cache_path())
    box.menus.configure(Settings(scene=str(tmp_path)))
    async with in_background(keep_cache_filled(box, check_s=0.01)):
        await until(lambda: audio_processes("decoder"))
        (decoder,) = audio_processes("decoder")
        decoder.suspend()
        with box.in_session(asyncio.Event()):
            await until(lambda: not decoder.is_running())
            assert cache.missing(sounds_in(scene))
        await until(lambda: not cache.missing(sounds_in(scene)))
    assert not cache.folder.is_relative_to(data_path())
