"""Signals and shortcuts for tests."""

import json
from dataclasses import dataclass

import numpy as np
from click.testing import CliRunner

from melodrive import AsyncSource
from melodrive.cli.main import melodrive
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.stages import conductor_of, grading_stages
from melodrive.errors import MelodriveError
from melodrive.events import Ending
from melodrive.packets import Packet, StreamInfo
from melodrive.session.actors import Series
from melodrive.session.controls import Controls
from melodrive.session.messages import EndOfStream
from melodrive.settings import Settings

RATE_HZ = 250
INFO = StreamInfo(RATE_HZ, ("P3", "P4"), ("P3", "P4"))


def eeg(seconds, alpha_uv=10.0, *, channels=2, rate_hz=RATE_HZ, seed=0):
    """A 10 Hz tone over 8 uV of pink noise."""
    size = round(seconds * rate_hz)
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    white = np.random.default_rng(seed).standard_normal((channels, size))
    pink = np.fft.irfft(np.fft.rfft(white) * (hz > 0.5) / np.sqrt(np.maximum(hz, 0.5)), size)
    tone = alpha_uv * np.sin(2 * np.pi * 10 * np.arange(size) / rate_hz)
    return 8 * pink / pink.std() + tone


def packets(samples_uv, length=10):
    return [
        Packet(samples_uv[:, at : at + length], at, at / RATE_HZ)
        for at in range(0, samples_uv.shape[1], length)
    ]


def make_stages(settings, *, live=False):
    async def nothing():
        yield

    plan = make_plan(AsyncSource(nothing(), RATE_HZ, INFO.channels, live=live), settings, Outputs())
    return grading_stages(plan), conductor_of(plan, Controls())


def conduct(messages, *, live=False, info=INFO, **settings):
    """Pass messages through both stages, with no event loop."""
    grading, conductor = make_stages(Settings(**settings), live=live)
    stream = [info, *messages, EndOfStream(Ending.SIGNAL_ENDED)]
    stages = Series(*grading, conductor)
    return [out for each in stream for out in stages.handle(each)], conductor.failure


def of_type(messages, kind):
    return [message for message in messages if isinstance(message, kind)]


def write_csv(path, samples_uv, names=("P3", "P4"), rate_hz=RATE_HZ):
    table = np.vstack([np.arange(samples_uv.shape[1]) / rate_hz, samples_uv]).T
    np.savetxt(path, table, "%.15g", ",", header=",".join(["time", *names]), comments="")
    return path


def parse_events(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return [json.loads(line, parse_constant=refuse) for line in text.splitlines()]


def named(events, name):
    return [event for event in events if event["event"] == name]


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str


def cli(*arguments, stdin=None):
    """Run a command in this process, which is quicker than starting one."""
    result = CliRunner().invoke(melodrive, [str(each) for each in arguments], input=stdin)
    if isinstance(result.exception, MelodriveError):
        return Outcome(1, result.stdout, f"{result.stderr}Error: {result.exception}")
    if result.exception and not isinstance(result.exception, SystemExit):
        raise result.exception
    return Outcome(result.exit_code, result.stdout, result.stderr)


def events_of(tmp_path, *arguments):
    """Run a command that must succeed, and return its event log."""
    outcome = cli(*arguments, "--events", tmp_path / "log.jsonl")
    assert outcome.status == 0, outcome.stderr
    return parse_events((tmp_path / "log.jsonl").read_text())
