"""A session folder as a recording."""

import dataclasses
import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np
import structlog

from melodrive import events
from melodrive.analysis import Clock
from melodrive.errors import MelodriveError
from melodrive.events import BlockBegan, LengthChanged, LoudnessChanged, PhaseChanged, SceneChanged
from melodrive.files.capture import decode_capture
from melodrive.files.common.sample_blocks import Assembly
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.event_lines import time_s
from melodrive.files.session_folder.saved import SavedSession, clock_of, load_session, unix_time_s
from melodrive.inputs.limits import LONGEST_HOLE_S
from melodrive.inputs.recording import LoggedTime, ReadOptions, Recording, SideMessage
from melodrive.packets import HeartRate, LinkChanged, Marker, Samples, StreamInfo
from melodrive.session.clocks import TICKS_PER_S

log = structlog.get_logger()

# If a capture begins so long before its header, the clock was set between the two.
_LONGEST_LEAD_S = 60


def read_session(folder: Path, options: ReadOptions) -> Recording:
    saved = load_session(folder, with_feedback=False)
    if not saved.header:
        log.warning(f"{folder / layout.HEADER} is damaged, so the session's settings are unknown")
    logged_time = _logged_time(saved)
    if logged_time and not (folder / layout.STREAM).exists():
        recording = Recording(TICKS_PER_S, (), np.empty((0, 0)))
    elif (folder / layout.CAPTURE).exists():
        recording = decode_capture(
            folder / layout.CAPTURE, _longest_gap_s(saved), with_optics=options.with_optics
        )
    elif (folder / layout.SAMPLES).exists():
        recording = _read_samples(folder, saved)
    elif layout.was_signal_dropped(folder):
        raise MelodriveError(
            f"The raw signal of {folder} was dropped to make room, and only its results are kept",
            "Open its report, or use a backup from before",
        )
    else:
        raise MelodriveError(f"{folder} holds no samples", "Choose another session")
    rate_hz = recording.rate_hz
    # The last notification can reach past the moment at which the session ended.
    end = round(saved.summary.t * rate_hz) if saved.summary else None
    return dataclasses.replace(
        recording,
        samples_uv=recording.samples_uv[:, :end],
        started=_started(recording, saved),
        markers=_with_logged(recording.markers, tuple(_logged_markers(saved, rate_hz))),
        phases=tuple(
            Marker(round(x.t * rate_hz), str(x.name)) for x in saved.of_type(PhaseChanged)
        ),
        blocks=tuple(
            Marker(round(each.t * rate_hz), f"{each.kind} {each.number}")
            for each in saved.of_type(BlockBegan)
        ),
        lengths_s=tuple(
            (x.t, x.duration_s) for x in saved.of_type(LengthChanged) if time_s(x.duration_s)
        ),
        sound_changes=tuple(_sound_changes(saved)),
        calibration_starts_s=saved.calibration_starts_s,
        folder=folder.absolute(),
        optics=tuple(each for each in recording.optics if end is None or each.sample <= end),
        hearts=tuple(_hearts(saved, rate_hz)),
        logged_time=logged_time,
    ).as_wanted(options)


def _started(recording: Recording, saved: SavedSession) -> datetime | None:
    """A capture's first time is the more exact, but keeps to the clock as that was at first."""
    if clock := clock_of(saved.header):
        lead_s = unix_time_s(saved.started) - unix_time_s(recording.started)
        if not saved.started or clock.get("mended") or lead_s > _LONGEST_LEAD_S:
            return saved.started
    return recording.started or saved.started


def _longest_gap_s(saved: SavedSession) -> float:
    """A gap that the live session sat through is real, whatever its length."""
    return max([LONGEST_HOLE_S, *(each.t for each in saved.events[-1:])])


def _logged_markers(saved: SavedSession, rate_hz: float) -> Iterator[Marker]:
    """A marker's own sample is more exact than the time at which it was logged."""
    for each in saved.of_type(events.Marker):
        is_sane = time_s(each.sample / rate_hz) is not None
        yield Marker(each.sample if is_sane else round(each.t * rate_hz), each.text)


def _sound_changes(saved: SavedSession) -> Iterator[LoudnessChanged | SceneChanged]:
    for event in saved.events:
        match event:
            case LoudnessChanged() if 0 <= event.loudness <= 1:
                yield event
            case SceneChanged():
                yield event


def _logged_time(saved: SavedSession) -> LoggedTime | None:
    record = saved.header.get("analysis")
    if not (isinstance(record, dict) and record.get("clock") == Clock.LOGGED):
        return None
    messages: list[tuple[float, HeartRate | LinkChanged]] = []
    for event in saved.events:
        if isinstance(event, events.Heart):
            messages.append((event.t, _heart_rate(event)))
        elif isinstance(event, events.Link):
            messages.append((event.t, LinkChanged(event.state == "connected")))
    last_t = max((each.t for each in saved.events), default=0.0)
    return LoggedTime(saved.summary.t if saved.summary else last_t, tuple(messages))


def _hearts(saved: SavedSession, rate_hz: float) -> Iterator[SideMessage]:
    """The pulse as it was logged. Found anew, it would not fall on the very same samples."""
    links: list[int] = []
    lost_t = None
    for event in saved.events:
        if isinstance(event, events.Link):
            links = [*links[-1:], round(event.t * rate_hz)]
            lost_t = event.t if event.state == "lost" else None
        elif isinstance(event, events.Heart):
            samples_t = event.t if lost_t is None else lost_t
            sample, overdue_s = round(samples_t * rate_hz), round(event.t - samples_t, 3)
            yield SideMessage(sample, _heart_rate(event), links.count(sample), overdue_s)


def _heart_rate(heart: events.Heart) -> HeartRate:
    rr_ms = tuple(each for each in heart.rr_ms if each >= 0)
    return HeartRate(heart.rate_bpm, rr_ms, heart.rmssd_ms, heart.source)


def _with_logged(decoded: tuple[Marker, ...], logged: tuple[Marker, ...]) -> tuple[Marker, ...]:
    """The log repeats a headset's own markers, which its capture places to the sample."""
    texts = {marker.text for marker in decoded}
    others = (marker for marker in logged if marker.text not in texts)
    return tuple(sorted((*decoded, *others), key=lambda marker: marker.sample))


def _read_samples(folder: Path, saved: SavedSession) -> Recording:
    info = _stream_info(folder, saved)
    drops = (each for each in saved.of_type(events.Link) if each.state == "lost")
    return Recording(
        info.rate_hz,
        info.channels,
        _read_blocks(folder / layout.SAMPLES, info),
        link_drops=tuple(round(each.t * info.rate_hz) for each in drops),
        origin=info,
    )


def _stream_info(folder: Path, saved: SavedSession) -> StreamInfo:
    damaged = MelodriveError(f"{folder / layout.STREAM} is damaged", "Restore it from a copy")
    stream = saved.stream
    try:
        info = StreamInfo(
            float(stream["rate_hz"]),
            tuple(map(str, stream["channels"])),
            tuple(map(str, stream["preferred_channels"])),
            *(stream.get(key) for key in ("full_scale_uv", "model", "device_name")),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise damaged from error
    if not info.channels or not 0 < info.rate_hz < math.inf:
        raise damaged
    return info


def _read_blocks(path: Path, info: StreamInfo) -> Samples:
    """Read up to the first block that is torn or makes no sense."""
    channels = len(info.channels)
    sample_bytes = channels * np.dtype(layout.SAMPLE_TYPE).itemsize
    signal = Assembly(channels)
    with path.open("rb") as file:
        while len(header := file.read(layout.BLOCK_HEADER.size)) == layout.BLOCK_HEADER.size:
            first, count = layout.BLOCK_HEADER.unpack(header)
            lost = first - signal.samples
            # A block never crosses the end of a second.
            is_sound = 0 < count <= info.rate_hz + 1 and 0 <= lost <= LONGEST_HOLE_S * info.rate_hz
            if not is_sound or len(body := file.read(count * sample_bytes)) < count * sample_bytes:
                log.warning(f"{path} is torn after {signal.samples / info.rate_hz:.1f} s")
                break
            signal.add(np.frombuffer(body, layout.SAMPLE_TYPE).reshape(count, channels).T, lost)
    return signal.finish()
