"""What a session is told of a live input."""

from collections.abc import Sequence

from melodrive import electrodes
from melodrive.inputs.limits import check_session_rate
from melodrive.inputs.recording import distinct
from melodrive.packets import StreamInfo


def stream_info(
    subject: object,
    rate_hz: float,
    labels: Sequence[str],
    model: str | None = None,
    device_name: str | None = None,
) -> StreamInfo:
    """Describe EEG channels by their usual names, and refuse a rate that no session can use."""
    check_session_rate(subject, rate_hz)
    channels = distinct([electrodes.tidy(label) for label in labels])
    preferred = electrodes.alpha_pair(channels)
    return StreamInfo(float(rate_hz), channels, preferred, None, model, device_name)
