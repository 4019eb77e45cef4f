"""Finds the volumes that a sham is to play."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path

import numpy as np
import structlog

from melodrive.engine.blind import Arm, Assignment
from melodrive.errors import MelodriveError
from melodrive.events import BlockBegan, Feedback, PhaseChanged
from melodrive.files.session_folder.event_lines import with_implied_blocks
from melodrive.files.session_folder.saved import SavedSession, load_header, load_session
from melodrive.inputs.recording import Recording
from melodrive.session.programs.block_kinds import Kind
from melodrive.session.programs.program import Program
from melodrive.session.sham import Donor, Track, TrainingClock
from melodrive.sources.file import File, session_folder_of

log = structlog.get_logger()

# A block's last feedback can come a little before its end.
_SLACK_S = 1.0


def choose_donor(
    program: Program, recording: Recording | None, sham: Path | None, blind: Assignment | None
) -> Donor | None:
    """Whose volumes a session is to play, if not the wearer's own."""
    if blind:
        check_fit(blind.donor, program)
        return blind.donor if blind.arm is Arm.SHAM else None
    if sham:
        donor = load_donor(sham)
        check_fit(donor, program)
        return donor
    if recording and recording.folder and program.has(Kind.TRAINING):
        return _own_donor(recording.folder)
    return None


def load_donor(path: Path) -> Donor:
    """The volumes of the session at this path, by training block."""
    saved = _open(session_folder_of(File(path)) or path)
    clock, points = TrainingClock(), defaultdict(list)
    for event in saved.events if saved.of_type(BlockBegan) else with_implied_blocks(saved.events):
        match event:
            case BlockBegan():
                clock.begin(event.t, event.kind, event.number)
            case PhaseChanged():
                clock.stop(event.t)
            case Feedback(volume=volume) if 0 <= volume <= 1:
                points[clock.block].append((clock.elapsed_s(event.t), volume))
    if not points:
        raise MelodriveError(
            f"{path} has no feedback, so a sham cannot play it",
            "Choose a session that came as far as training",
        )
    return Donor(path.absolute().name, [_track(each) for each in points.values()])


def _own_donor(folder: Path) -> Donor | None:
    """For the replay of a folder. If that was a sham, its own log has what was heard."""
    if not load_header(folder).keys() & {"sham", "study"}:
        return None
    saved = _open(folder)
    points = [(each.t, each.volume) for each in saved.of_type(Feedback) if 0 <= each.volume <= 1]
    if saved.donor is None or not points:
        return None
    return Donor(saved.donor, [_track(points)], is_replayed=True)


def check_fit(donor: Donor, program: Program) -> None:
    lengths_s = [each.seconds or 0 for each in program.blocks if each.kind is Kind.TRAINING]
    if not lengths_s:
        raise MelodriveError(
            f"The program {program.name} has no training block for a sham to play in",
            "Choose another program, or leave out --sham",
        )
    pairs = zip(lengths_s, cycle(donor.volumes))
    is_short = any(length_s > track.times_s[-1] + _SLACK_S for length_s, track in pairs)
    if is_short or len(donor.volumes) < len(lengths_s):
        log.warning(
            f"The donor {donor.name} trained for less than this program, so its volumes repeat",
            remedy="Choose a donor that completed the same program",
        )


def _open(folder: Path) -> SavedSession:
    if (saved := load_session(folder)).is_blind:
        raise MelodriveError(
            f"What was heard in {folder} is sealed, because its study is still blind",
            "When the study is over, run: melodrive study unblind STUDY",
        )
    return saved


def _track(points: Iterable[tuple[float, float]]) -> Track:
    times_s, levels = np.array(sorted(points), float).T.copy()
    return Track(times_s, levels)
