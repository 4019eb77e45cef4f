"""Lets the listener hear the chosen scene, at the chosen loudness, before a session."""

import asyncio
from contextlib import suppress

from melodrive.audio.commands import SetLoudness, SetPhase, SetScene, SetVolume
from melodrive.audio.layers import Scene
from melodrive.audio.player import Player, open_player
from melodrive.audio.scene import load_scene
from melodrive.box.menus import Menus
from melodrive.errors import MelodriveError

_LENGTH_S = 30.0
# The water gives way to the music, as it does in a session.
_BLOOMING_S = 10.0
_NO_SPEAKER = ("There is no speaker to play it on", "Connect one, and choose it in Settings")


class Preview:
    def __init__(self, menus: Menus) -> None:
        self._menus = menus
        #: Why the last one could not be heard.
        self.fault = ""
        self._task: asyncio.Task[None] | None = None
        self._player: Player | None = None
        self._is_enough = asyncio.Event()

    @property
    def is_playing(self) -> bool:
        return self._task is not None and not self._task.done()

    def start(self) -> None:
        if not self.is_playing:
            self.fault = ""
            self._is_enough.clear()
            self._task = asyncio.create_task(self._play())

    def stop(self) -> None:
        self.fault = ""
        self._is_enough.set()

    async def end(self) -> None:
        """Return once it has faded, and the speaker is free."""
        self.stop()
        if self._task:
            await asyncio.wait([self._task])

    def set_loudness(self, share: float) -> None:
        if self._player:
            self._player.send(SetLoudness(0, share))

    def change_scene(self, scene: Scene) -> None:
        if self._player:
            self._player.send(SetScene(0, scene))

    async def _play(self) -> None:
        try:
            self._player = player = await self._open()
        except MelodriveError as error:
            self.fault = str(error)
            return
        try:
            self.set_loudness(self._menus.choices.loudness)
            player.send(SetPhase(0, "session"))
            player.send(SetVolume(0, 0, _BLOOMING_S))
            with suppress(TimeoutError):
                await asyncio.wait_for(self._is_enough.wait(), _LENGTH_S)
        finally:
            self._player = None
            await player.close(0)

    async def _open(self) -> Player:
        settings, name = self._menus.settings, self._menus.scene
        if settings.audio == "none" or settings.audio.lower().endswith(".wav"):
            raise MelodriveError(*_NO_SPEAKER)
        scene = await asyncio.to_thread(load_scene, name)
        player = await open_player(
            settings.audio, scene, max_level=settings.max_level, fallback_wav=None, prompt=False
        )
        if player.pid is None:
            await player.close(0)
            raise MelodriveError(*_NO_SPEAKER)
        if self._menus.scene != name:
            # Another scene was tapped while this one was starting.
            await player.close(0)
            return await self._open()
        return player
