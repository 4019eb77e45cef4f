"""A guided recording: a session folder, and beside its files one CSV file for each state."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from melodrive.engine.session import Session
from melodrive.errors import MelodriveError
from melodrive.events import BlockBegan, Ending, Summary
from melodrive.files.formats import export_recording
from melodrive.indices.interface import Chunk
from melodrive.inputs.recording import Recording
from melodrive.packets import Samples, StreamInfo
from melodrive.session.messages import Message
from melodrive.session.programs.block_kinds import Kind
from melodrive.session.programs.program import Program
from melodrive.session.programs.toml_file import load_program

_STATES = {Kind.TASK: "task", Kind.BREATHING: "meditation"}
# A round is a speech and a task, then a speech and the breathing.
_ROUND_BLOCKS, _FEWEST_ROUNDS = 4, 2
# Blanked at each join, so that no frame spans two blocks.
_JOIN_S = 0.5
_REMEDIES = {
    Ending.STOPPED: "Start again when you have time for all of it",
    Ending.NOT_WORN: "Check that the headset is on and touches the skin, and start again",
    Ending.SIGNAL_ENDED: "Use a source that lasts longer, or a smaller --phase-seconds",
}


def guided_program(*, task_first: bool, phase_s: int | None) -> Program:
    """`phase_s` is the time in each state, which is shared out among rounds of the usual length."""
    program = load_program("guided")
    welcome, *middle, farewell = program.blocks
    rounds = [middle[at : at + _ROUND_BLOCKS] for at in range(0, len(middle), _ROUND_BLOCKS)]
    usual_s = int(rounds[0][1].seconds or 1)
    phase_s = phase_s or usual_s * len(rounds)
    count, blocks = max(_FEWEST_ROUNDS, round(phase_s / usual_s)), [welcome]
    for number in range(count):
        length_s = (phase_s + number) // count
        one = [replace(b, seconds=length_s) if b.kind in _STATES else b for b in rounds[number > 0]]
        blocks += one if task_first else [*one[2:], *one[:2]]
    return replace(program, blocks=(*blocks, farewell))


def states_in(folder: Path) -> tuple[Path, Path]:
    """The files of the task and of the meditation in a guided session's folder."""
    task, meditation = _files_in(folder)
    if not (task.is_file() and meditation.is_file()):
        raise MelodriveError(
            f"{folder} is not a finished guided session",
            "Give a folder that train --guided made, or files with --task and --meditation",
        )
    return task, meditation


def _files_in(folder: Path) -> list[Path]:
    return [folder / f"{name}.csv" for name in _STATES.values()]


class GuidedTakes:
    """A consumer that keeps the signal of each state."""

    wants = (StreamInfo, BlockBegan, Chunk)

    def __init__(self) -> None:
        self._info = StreamInfo(1.0, (), ())
        self._block = BlockBegan(0, "", 0)
        self._signal_uv: defaultdict[str, list[Samples]] = defaultdict(list)
        self._first_numbers: dict[str, int] = {}

    async def handle(self, batch: Sequence[Message]) -> None:
        for message in batch:
            match message:
                case StreamInfo():
                    self._info = message
                case BlockBegan():
                    self._block = message
                case Chunk() if self._block.kind in _STATES:
                    self._keep(message)

    def _keep(self, chunk: Chunk) -> None:
        pieces_uv, samples_uv = self._signal_uv[self._block.kind], chunk.samples_uv
        self._first_numbers.setdefault(self._block.kind, self._block.number)
        blanked = round((self._block.t + _JOIN_S) * self._info.rate_hz) - chunk.first_sample
        if blanked > 0 and self._block.number != self._first_numbers[self._block.kind]:
            samples_uv = np.where(np.arange(samples_uv.shape[1]) < blanked, np.nan, samples_uv)
        pieces_uv.append(samples_uv)

    def save(self, session: Session, summary: Summary) -> tuple[Path, Path]:
        """Write the task and the meditation, and return their files in that order."""
        # The farewell may be cut short at no loss.
        if not session.folder or self._block.number < len(session.plan.program.blocks):
            kept = f"; the signal so far is in {session.folder}" if session.folder else ""
            raise MelodriveError(
                f"The recording ended after {summary.t:.0f} s, before its last round ended{kept}",
                _REMEDIES.get(summary.ending, "Try again"),
            )
        task, meditation = _files_in(session.folder)
        for kind, path in zip(_STATES, (task, meditation), strict=True):
            signal_uv = np.hstack(self._signal_uv[kind])
            recording = Recording(self._info.rate_hz, self._info.channels, signal_uv)
            export_recording(recording, path, session.plan.settings)
        return task, meditation
