"""Carries the listener's choices to the music that is playing, and watches over its output."""

import asyncio
from contextlib import suppress
from itertools import count
from typing import Any

from melodrive.audio.routing import why_unheard
from melodrive.audio.scene import lasting_name, load_scene
from melodrive.audio.sinks import (
    AudioOutput,
    SoundServerError,
    find_sink,
    list_sinks,
    make_comfortable,
)
from melodrive.errors import MelodriveError
from melodrive.session.controls import Controls
from melodrive.session.music import Music
from melodrive.views.web.menus import Menus
from melodrive.views.web.preview import Preview

_OUTPUT_POLL_S = 2.0
# While music plays and all is well, the processor is better spent on that.
_POLLS_A_LOOK_IN_SESSION = 5
_AWAITING_OUTPUT = "The speaker is missing. The music returns when it is connected."
_TURNED_DOWN = "The loudness is at 0%, so you will hear nothing."
_FIXED_SCENE = "In a study, the scene is fixed."
_COMFORTABLE_LOUDNESS = 0.5


class Sound:
    def __init__(self, menus: Menus, *, has_next_session: bool) -> None:
        self._menus, self._has_next_session = menus, has_next_session
        self.preview = Preview(menus)
        self._music: Music | None = None
        self._controls = Controls()
        self._playing_on: str | None = None
        self._note = self._warning = ""
        self._quiet_sink: AudioOutput | None = None
        self._wants_level = False
        self._wants_scene = asyncio.Event()

    def report_to(self, controls: Controls) -> None:
        """A session logs what its controls say."""
        self._controls, controls.loudness = controls, self._menus.choices.loudness

    def attach(self, music: Music | None, output: str | None = None) -> None:
        self._music, self._playing_on, self._note = music, output, ""
        if music and self._menus.choices.loudness < 1:
            music.set_loudness(self._menus.choices.loudness)

    def set_loudness(self, share: float) -> None:
        self._menus.set_loudness(share)
        self.preview.set_loudness(share)
        self._controls.loudness = share
        if self._music:
            self._music.set_loudness(share)

    def choose_scene(self, key: str) -> None:
        is_heard = self._music and self._music.is_heard
        if self._controls.is_in_study:
            self._note = _FIXED_SCENE
        elif not (is_heard or self._has_next_session):
            self._note = "With no speaker, a scene applies to the next session: give it --scene."
        elif self._menus.choose("scene", key):
            if is_heard or self.preview.is_playing:
                self._note = "Changing the scene…"
                self._wants_scene.set()
            else:
                self._note = "This scene applies to the next session."

    def mend_level(self) -> None:
        self._wants_level = self._quiet_sink is not None
        if not self._menus.choices.loudness:
            self.set_loudness(_COMFORTABLE_LOUDNESS)

    async def follow_choices(self) -> None:
        """Change the playing scene. Choices that come during a change collapse into the last."""
        while await self._wants_scene.wait():
            self._wants_scene.clear()
            try:
                name = self._menus.scene
                scene = await asyncio.to_thread(load_scene, name)
                self.preview.change_scene(scene)
                if self._music:
                    self._music.change_scene(scene)
                    self._controls.scene = lasting_name(name)
                self._note = ""
            except MelodriveError as error:
                self._note = str(error)

    async def watch_output(self, someone_watches: asyncio.Event) -> None:
        """Each look starts processes, so none is taken unless someone is there to be told."""
        for poll in count():
            has_just_come = not someone_watches.is_set()
            await someone_watches.wait()
            is_urgent = has_just_come or self._music is None or self._warning
            if is_urgent or poll % _POLLS_A_LOOK_IN_SESSION == 0:
                await self._look_at_output(self._playing_on or self._menus.settings.audio)
            await asyncio.sleep(_OUTPUT_POLL_S)

    def describe(self) -> dict[str, Any]:
        is_missing = self._music and self._music.awaits_output
        is_turned_down = not self._menus.choices.loudness
        warning = _AWAITING_OUTPUT if is_missing else self._warning
        return {
            "loudness": self._menus.choices.loudness,
            "note": self.preview.fault or self._note,
            "warning": warning or (_TURNED_DOWN if is_turned_down else ""),
            "can_mend": is_turned_down or (self._quiet_sink is not None and not self._wants_level),
            "is_scene_fixed": self._controls.is_in_study,
            "is_previewing": self.preview.is_playing,
        }

    async def _look_at_output(self, output: str) -> None:
        sinks = None
        with suppress(SoundServerError):
            if self._wants_level and self._quiet_sink:
                await make_comfortable(self._quiet_sink)
            sinks = await list_sinks()
        self._menus.offer_sinks(sinks or ())
        self._warning = "" if sinks is None else await why_unheard(output, sinks) or ""
        self._quiet_sink = find_sink(sinks, output) if sinks and self._warning else None
        self._wants_level = False
