"""Lets the listener hear the chosen scene, at the chosen loudness, before a session."""

import asyncio
from contextlib import suppress
from pathlib import Path

from melodrive.audio.clips import speech_in
from melodrive.audio.commands import SetGuide, SetLoudness, SetPhase, SetScene, SetVolume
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

    def start(self, *, scene: str | None = None, guide: str | None = None) -> None:
        """With this scene in place of the chosen one, or with this spoken track over it."""
        if not self.is_playing:
            self.fault = ""
            self._is_enough.clear()
            self._task = asyncio.create_task(self._play(scene, guide))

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

    async def _play(self, scene: str | None, guide: str | None) -> None:
        try:
            words = await asyncio.to_thread(speech_in, Path(guide)) if guide else None
            self._player = player = await self._open(scene)
        except MelodriveError as error:
            self.fault = str(error)
            return
        try:
            self.set_loudness(self._menus.choices.loudness)
            player.send(SetPhase(0, "session"))
            player.send(SetVolume(0, 0, _BLOOMING_S))
            player.send(SetGuide(0, words))
            with suppress(TimeoutError):
                await asyncio.wait_for(self._is_enough.wait(), _LENGTH_S)
        finally:
            self._player = None
            await player.close(0)

    async def _open(self, asked: str | None) -> Player:
        settings, name = self._menus.settings, asked or self._menus.scene
        if settings.audio == "none" or settings.audio.lower().endswith(".wav"):
            raise MelodriveError(*_NO_SPEAKER)
        scene = await asyncio.to_thread(load_scene, name)
        player = await open_player(
            settings.audio, scene, max_level=settings.max_level, fallback_wav=None, prompt=False
        )
        if player.pid is None:
            await player.close(0)
            raise MelodriveError(*_NO_SPEAKER)
        if not asked and self._menus.scene != name:
            # Another scene was tapped while this one was starting.
            await player.close(0)
            return await self._open(None)
        return player
