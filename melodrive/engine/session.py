"""One session: a source, a program and the outputs. Every caller runs its sessions here."""

import asyncio
import dataclasses
import errno
import math
import os
import secrets
import tempfile
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, closing, suppress
from functools import cached_property
from pathlib import Path

import structlog

from melodrive.analysis import LongGap
from melodrive.audio.clips import length_s
from melodrive.audio.player import Player, open_player
from melodrive.audio.scene import lasting_name, load_scene
from melodrive.engine.blind import Arm, Assignment, Blindfolded, without_heart
from melodrive.engine.donors import check_fit, load_donor, own_donor
from melodrive.engine.outputs import Outputs, close_file, forgiven
from melodrive.engine.own_pace import recall_pace
from melodrive.engine.plan import make_plan
from melodrive.engine.voice import Voice
from melodrive.errors import MelodriveError, due_to
from melodrive.events import Artifact, SceneChanged, Summary
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.saved import load_header
from melodrive.indices.interface import IndexMethod
from melodrive.indices.own import Index
from melodrive.inputs.recording import Recording
from melodrive.session.actors import Consumer, Series, Stage
from melodrive.session.bedtime import BedtimeCommands, NoVerdict
from melodrive.session.chain import Chain
from melodrive.session.coach import Coach
from melodrive.session.conductor import Conductor
from melodrive.session.controls import Controls, SoundChanges
from melodrive.session.figures import Figures
from melodrive.session.gaps import GapWatch
from melodrive.session.grader import Grader
from melodrive.session.messages import Rhythms
from melodrive.session.music import INTRODUCED_FROM_S, Music, SoundCommands
from melodrive.session.observers import observers_for
from melodrive.session.programs.program import PROGRAM_KEYS, Kind, Program
from melodrive.session.programs.prompts import INTRODUCTIONS
from melodrive.session.programs.toml_file import program_text
from melodrive.session.pulse import PulseReader
from melodrive.session.scores.heart import HeartFigures
from melodrive.session.scores.stage import Scoring
from melodrive.session.sham import Donor, Sham
from melodrive.session.shaping import Shaping
from melodrive.session.signal_figures import SignalFigures
from melodrive.session.sonification import live_commands
from melodrive.settings import Settings, given
from melodrive.sources.file import File
from melodrive.sources.replay import RecordingSource
from melodrive.sources.simulator import Simulator
from melodrive.sources.table import Origin, row_of
from melodrive.storage.choices import choices_of
from melodrive.storage.event_log import EventLog
from melodrive.storage.folder import claim, sessions_path
from melodrive.storage.history import has_sat
from melodrive.storage.notes import FIRST_PERSON_ID
from melodrive.storage.people import Person
from melodrive.storage.recorder import Recorder
from melodrive.storage.seal import Seal
from melodrive.support.addresses import host_and_port
from melodrive.support.systems import needs_posix

log = structlog.get_logger()


class Session:
    """Making one checks all that can be checked and writes nothing. It runs once."""

    def __init__(
        self,
        origin: Origin,
        settings: Settings,
        outputs: Outputs,
        *,
        program: Program | None = None,
        index: Index | None = None,
        listen_to: tuple[str, ...] = (),
        person: Person | None = None,
        sham: Path | None = None,
        blind: Assignment | None = None,
    ) -> None:
        """`sham` is the session whose volumes are heard. With `blind`, its arm decides that.

        A `person` has their own pace, and is told at their first sitting what they will hear.

        The other arguments are those of `make_plan`.
        """
        if outputs.audio != "none":
            needs_posix("Sound")
        if settings.upload:
            needs_posix("Uploading")
        self.person = person
        usual_pace = recall_pace(choices_of(person), origin) if person else None
        analysis = blind.analysis if blind else None
        plan = make_plan(origin, settings, program, index, listen_to, usual_pace, analysis)
        self._plan = plan
        self.origin, self.settings = plan.origin, plan.settings
        self._source_row = row_of(plan.origin)
        self._opened = self._source_row.open(plan.origin, plan.source_settings, plan.method)
        self.is_live = self._opened.timing.live
        self.program = plan.program.timed(plan.settings, live=self.is_live)
        trainings = (each for each in self.program.blocks if each.kind is Kind.TRAINING)
        plan.method.rounds = [(each.seconds or math.inf, each.pace) for each in trainings]
        self._sham, self._blind = sham, blind
        self._donor = self._choose_donor()
        changes = self.recording.sound_changes if self.recording else ()
        # A scene that is asked for plays throughout.
        if "scene" in given(settings):
            changes = tuple(each for each in changes if not isinstance(each, SceneChanged))
        self._sound_changes = changes
        self.outputs = outputs
        self.controls = Controls(is_in_study=blind is not None)
        self._timing = dataclasses.replace(
            self._opened.timing, minds_absence=not self.program.bedtime
        )
        #: What it wrote, once it has run.
        self.folder: Path | None = None
        self.wav: Path | None = None

    def _choose_donor(self) -> Donor | None:
        """Whose volumes are heard, if not the wearer's own."""
        if self._blind:
            check_fit(self._blind.donor, self.program)
            return self._blind.donor if self._blind.arm is Arm.SHAM else None
        if self._sham:
            donor = load_donor(self._sham)
            check_fit(donor, self.program)
            return donor
        if self.recording and self.recording.folder and self.program.has(Kind.TRAINING):
            return own_donor(self.recording.folder)
        return None

    @property
    def outputs(self) -> Outputs:
        return self._outputs

    @outputs.setter
    def outputs(self, outputs: Outputs) -> None:
        if self._blind and outputs.wav:
            raise MelodriveError(
                "A blind session cannot write its sound to a file, which would show its arm",
                "Give a sound output. After unblinding, replay renders the sound",
            )
        settings = self.settings
        inputs = [Path(each) for each in (settings.model, settings.program, self._sham) if each]
        if isinstance(file := getattr(self.origin, "file", self.origin), File):
            inputs.append(Path(file.path))
        if pulse := getattr(self.origin, "pulse", None):
            inputs.append(Path(pulse))
        inputs += [Path(block.sound) for block in self.program.blocks if block.sound]
        if outputs.wav and settings.scene and self.program.has_music:
            with due_to("scene", "program"):
                inputs += load_scene(settings.scene).files
        for change in self._sound_changes if outputs.wav else ():
            # The music warns of a scene that has gone.
            with suppress(MelodriveError):
                inputs += load_scene(change.scene).files if isinstance(change, SceneChanged) else ()
        outputs.check(inputs)
        self._outputs = outputs

    async def run(
        self,
        stop: asyncio.Event | None = None,
        consumers: Sequence[Consumer] = (),
        on_music: Callable[[Music], None] | None = None,
    ) -> Summary:
        """Setting `stop` ends it cleanly. `on_music` is handed the music, to control it."""
        outputs = self.outputs
        async with AsyncExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            voice = Voice(scratch, may_lack_sounds=self._replays_own_program)
            with due_to("program"):
                self.program = voice.timed(self.program)
            publisher = self._open_publisher() if outputs.lsl else None
            osc_out = self._open_osc_out(stack)
            # Opened first to be closed last: no server holds up the fade or the files.
            uploader = self._open_uploader(stack) if self.settings.upload else None
            recorder = self._open_recorder(stack) if outputs.record else None
            music = await self._open_music(stack, voice) if outputs.audio != "none" else None
            if music and on_music:
                on_music(music)
            if recorder and self.is_live and outputs.audio == "auto":
                recorder.expendable = self.wav
            event_log = None
            if outputs.events and not outputs.events_are_the_folders_own:
                event_log = EventLog.open(outputs.events)
                file = event_log.file
                stack.push_async_callback(close_file, file.close, file.name, self.is_live)
            # The music comes first, because consumers are served in order.
            others = [
                x for x in (recorder, uploader, publisher, osc_out, event_log, *consumers) if x
            ]
            if self._blind:
                blindfolded = [Blindfolded(x, hides_heart=self.method.needs_pulse) for x in others]
                others = [self._open_seal(stack, self._blind), *blindfolded]
            is_heard = bool(music and music.is_heard)
            summary = await self._chain([music, *others] if music else others, is_heard).run(stop)
            return without_heart(summary) if self._blind and self.method.needs_pulse else summary

    def _chain(self, consumers: Sequence[Consumer], is_heard: bool) -> Chain:
        opened, settings, analysis = self._opened, self.settings, self._plan.analysis
        if isinstance(opened.source, RecordingSource):
            opened.source.real_time = is_heard
        wanted = {*self._findings, *(kind for consumer in consumers for kind in consumer.wants)}
        shaping = [Shaping(self._reward_rate, analysis.shaping)] if self._reward_rate else []
        grader: Stage = Series(PulseReader(), Grader(settings, analysis.grading))
        may_refit = self.program.is_patient and not self.program.bedtime
        if may_refit and analysis.long_gap is LongGap.REFIT:
            grader = Series(grader, GapWatch())
        sham = [Sham(self._donor)] if self._donor else []
        return Chain(
            opened.source,
            grader,
            Conductor(self.program.blocks, self.method, self._timing, self.controls),
            [
                SoundChanges(self.controls, self._sound_changes),
                Figures(opened.figures),
                SignalFigures(),
                Scoring(),
                HeartFigures(),
                *([NoVerdict()] if self.program.bedtime else []),
                Coach(),
                *shaping,
                *sham,
                *observers_for(wanted, settings),
            ],
            consumers,
            can_wait=not (self.is_live or is_heard),
        )

    @property
    def recording(self) -> Recording | None:
        """What it plays, unless it is live."""
        source = self._opened.source
        return source.recording if isinstance(source, RecordingSource) else None

    @property
    def _replays_own_program(self) -> bool:
        """A folder's program has each speech's length, so it runs alike without its sound files."""
        folder = self.recording.folder if self.recording else None
        return folder is not None and self.settings.program == str(folder / layout.PROGRAM)

    @cached_property
    def _sound_seed(self) -> int:
        """A session sounds new. A replay sounds as its session did, and the same each time."""
        if self.recording and self.recording.folder:
            seed = load_header(self.recording.folder).get("sound_seed")
            return seed if isinstance(seed, int) else 0
        return secrets.randbits(32) if self.is_live or self.outputs.record else 0

    @property
    def method(self) -> IndexMethod:
        return self._plan.method

    @property
    def _reward_rate(self) -> float | None:
        """The heart's reward has to be earned, and is never ranked."""
        return self.settings.reward_rate if self.method.reads_eeg else None

    @property
    def _findings(self) -> tuple[type, ...]:
        """What the session is to sound out, and so logs even when it has no sound."""
        if self.program.has(Kind.SONIFICATION):
            return Artifact, Rhythms
        return (Artifact,) if self.settings.artifact_pulses else ()

    def _open_publisher(self) -> Consumer:
        from melodrive.engine.publisher import Publisher

        return Publisher()

    def _open_osc_out(self, stack: AsyncExitStack) -> Consumer | None:
        if not (place := host_and_port(self.settings.osc_out or "")):
            return None
        from melodrive.engine.osc_out import OscOut

        return stack.enter_context(closing(OscOut(*place)))

    def _open_uploader(self, stack: AsyncExitStack) -> Consumer:
        from melodrive.storage.upload.server import Server
        from melodrive.storage.upload.uploader import Uploader

        settings, source = self.settings, self._opened.source
        server = Server(str(settings.upload), settings.upload_token)
        uploader = Uploader(server, settings.index, lambda: getattr(source, "details", {}))
        stack.push_async_callback(uploader.close)
        return uploader

    def _open_recorder(self, stack: AsyncExitStack) -> Recorder:
        asked = given(self.settings)
        stated = {key: value for key, value in asked.items() if key in PROGRAM_KEYS}
        # A program's files are named from its own folder, where the copies are.
        stated |= {name: name for name in self.method.files}
        if scene := stated.get("scene"):
            stated["scene"] = lasting_name(scene)
        as_run = dataclasses.replace(self.program, settings=stated)
        about = {
            "source": self._source_row.name,
            "program": self.program.name,
            "sound_seed": self._sound_seed,
            "analysis": self._plan.analysis.as_record(),
            # Null, for a mains that was found, must not read back as the 0 that leaves it in.
            "settings": self.settings.without_secrets() | {"notch": asked.get("notch")},
        }
        if self.person and self.person.id != FIRST_PERSON_ID:
            about["person"] = self.person.id
        if self._blind:
            about["study"] = self._blind.about
        elif self._donor:
            about["sham"] = self._donor.name
        files = {layout.PROGRAM: program_text(as_run).encode(), **self.method.files}
        self.folder = claim(self.outputs.folder)
        recorder = Recorder(self.folder, about, files, raw=self._opened.raw)

        def discard_if_empty() -> None:
            if not recorder.has_signal:
                recorder.discard()
                self.folder = None

        stack.callback(discard_if_empty)
        stack.push_async_callback(close_file, recorder.close, str(self.folder), self.is_live)
        return recorder

    def _open_seal(self, stack: AsyncExitStack, blind: Assignment) -> Consumer:
        assert self.folder, "a blind session is always recorded"
        hidden = {"arm": blind.arm, "donor": blind.donor.name}
        seal = Seal(self.folder, blind.key, hidden, with_heart=self.method.needs_pulse)
        stack.push_async_callback(close_file, seal.file.close, seal.file.name, self.is_live)
        return seal

    async def _open_music(self, stack: AsyncExitStack, voice: Voice) -> Music | None:
        settings, program, fallback = self.settings, self.program, None
        if self.folder and not (self.outputs.waits_for_sound or self._blind):
            fallback = self.folder / layout.AUDIO
        with due_to("program"):
            voice.rehearse(program)
        score = SoundCommands(
            pulses=settings.artifact_pulses,
            speaks=settings.voice,
            is_shaped=bool(self._reward_rate),
            bell_interval_s=settings.bell_interval,
            introduction=self._introduce(voice) if settings.voice else ("", 0.0),
        )
        try:
            player = await self._open_player(fallback)
        except MelodriveError as error:
            # The audio process reports in words. With no room for the folder, it finds no folder.
            is_fallback = fallback is not None and str(fallback) in error.cause
            if not self.is_live or not (is_fallback or os.strerror(errno.ENOSPC) in error.cause):
                raise
            log.warning(f"{error.cause}. The session goes on without sound", remedy=error.remedy)
            return None
        follow = live_commands if program.has(Kind.SONIFICATION) else score.follow
        if program.bedtime:
            follow = BedtimeCommands(score, settings.absence_timeout).follow
        music = Music(player, follow, voice.clip, self._findings)

        async def close() -> None:
            with forgiven(self.is_live):
                await music.close()

        stack.push_async_callback(close)
        if self._blind and music.awaits_output:
            raise MelodriveError(
                "There is no sound card, so the participant would hear nothing",
                "Connect one, or rehearse with --audio none",
            )
        self.wav = player.wav
        return music

    def _introduce(self, voice: Voice) -> tuple[str, float]:
        """At a first sitting, make the fitting wait for a few words. Return them, and their end."""
        words = INTRODUCTIONS.get((self.settings.program or "").lower())
        if not (words and self.is_live and self.person):
            return "", 0.0
        if has_sat(
            sessions_path(), self.person.id, if_simulated=isinstance(self.origin, Simulator)
        ):
            return "", 0.0
        ends_t = INTRODUCED_FROM_S + length_s(voice.clip(words)) + 1
        self._timing = dataclasses.replace(self._timing, least_fitting_s=ends_t)
        return words, ends_t

    async def _open_player(self, fallback_wav: Path | None) -> Player:
        settings = self.settings
        with due_to("scene", "program"):
            scene = load_scene(settings.scene) if self.program.has_music else None
        # Short of an output, a player fails on a file that it cannot decode or write.
        with due_to("audio" if self.outputs.wav else "scene"):
            return await open_player(
                self.outputs.audio,
                scene,
                max_level=settings.max_level,
                fallback_wav=fallback_wav,
                prompt=self.method.is_prompt,
                seed=self._sound_seed,
            )
