"""What is settled of a session's sound before it begins."""

import secrets
from dataclasses import dataclass

from melodrive.engine.outputs import Outputs
from melodrive.engine.voice import Voice
from melodrive.events import LoudnessChanged, SceneChanged
from melodrive.files.session_folder.saved import load_header
from melodrive.inputs.recording import Recording
from melodrive.session.music import INTRODUCED_FROM_S, Introduction
from melodrive.session.programs.prompts import INTRODUCTIONS
from melodrive.settings import Settings, given
from melodrive.sources.opened import OpenedSource
from melodrive.sources.simulator import Simulator
from melodrive.sources.table import Origin
from melodrive.storage.folder import sessions_path
from melodrive.storage.history import has_sat
from melodrive.storage.people import Person

Changes = tuple[LoudnessChanged | SceneChanged, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundPlan:
    voice: Voice
    #: It chooses and spaces the scene's phrases.
    seed: int
    #: What the listener of a recorded session did.
    changes: Changes
    introduction: Introduction


def seed_for(opened: OpenedSource, outputs: Outputs) -> int:
    """A session sounds new. A replay sounds as its session did, and the same each time."""
    if opened.recording and opened.recording.folder:
        seed = load_header(opened.recording.folder).get("sound_seed")
        return seed if isinstance(seed, int) else 0
    return secrets.randbits(32) if opened.timing.live or outputs.record else 0


def sound_changes_of(recording: Recording | None, asked: Settings) -> Changes:
    """A scene that is asked for plays throughout."""
    changes = recording.sound_changes if recording else ()
    if "scene" in given(asked):
        return tuple(each for each in changes if not isinstance(each, SceneChanged))
    return changes


def introduction_for(
    listener: Person | None, origin: Origin, settings: Settings, voice: Voice
) -> Introduction:
    """A few words at someone's first sitting, and none otherwise."""
    words = INTRODUCTIONS.get((settings.program or "").lower())
    if not (words and listener and settings.voice):
        return Introduction()
    if has_sat(sessions_path(), listener.id, if_simulated=isinstance(origin, Simulator)):
        return Introduction()
    return Introduction(words, INTRODUCED_FROM_S + voice.length_s(words) + 1)
