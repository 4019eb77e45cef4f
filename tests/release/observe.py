"""What a program or a listener can observe of melodrive, as plain data.

Each tests/frozen/release-COMMIT holds what these functions returned for that release.
"""

import inspect
import json
import struct
from enum import EnumType
from pathlib import Path

import click
import edfio
import numpy as np
import soundfile

import melodrive
from melodrive import events
from melodrive.cli.main import melodrive as command_line
from tests.support import eeg, events_of, named, write_csv

FROZEN = Path(__file__).parents[1] / "frozen"
MUSE = ("TP9", "AF7", "AF8", "TP10")
_OF_A_RECORDING = ("markers", "started", "duration_s", "feedback", "events", "to_mne")


def commands(command=command_line, name="melodrive"):
    """Each command's options and arguments, by every spelling."""
    found = {name: {}}
    for position, parameter in enumerate(command.params):
        is_option = isinstance(parameter, click.Option)
        for spelling in parameter.opts if is_option else [f"argument {position}"]:
            found[name][spelling] = {
                "takes_value": not (is_option and parameter.is_flag),
                "may_be_bare": is_option and parameter._flag_needs_value,
                "repeats": parameter.multiple or parameter.nargs == -1,
                "required": parameter.required,
                "choices": [str(each) for each in getattr(parameter.type, "choices", ())],
            }
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            found |= commands(command.get_command(context, each), f"{name} {each}")
    return found


def exports():
    """Each exported name's parameters, in order, and its public attributes."""
    found = {}
    things = {name: getattr(melodrive, name) for name in melodrive.__all__}
    things |= {f"events.{name}": getattr(events, name) for name in events.__all__}
    for name, thing in things.items():
        if isinstance(thing, EnumType):
            found[name] = {"parameters": [], "attributes": [f"{x.name}={x}" for x in thing]}
            continue
        found[name] = {
            "parameters": [
                [
                    each.name,
                    each.kind.name,
                    None if each.default is each.empty else repr(each.default),
                ]
                for each in inspect.signature(thing).parameters.values()
                if not each.name.startswith("_")
            ],
            "attributes": sorted(each for each in dir(thing) if not each.startswith("_")),
        }
    # Its other members are documented as ones that may change.
    found["Recording"]["parameters"] = found["Recording"]["parameters"][:5]
    found["Recording"]["attributes"] = [
        each for each in found["Recording"]["attributes"] if each in _OF_A_RECORDING
    ]
    return found


def positions():
    """The arguments that each exported name takes by position, documented or not."""
    things = {name: getattr(melodrive, name) for name in melodrive.__all__}
    return {
        name: [
            each.name
            for each in inspect.signature(thing).parameters.values()
            if each.kind is not each.KEYWORD_ONLY
        ]
        for name, thing in things.items()
        if not isinstance(thing, EnumType)
    }


def _wavering_alpha(channels=2):
    """Gentle enough to keep every index off its end stops, where any change would hide."""
    t = np.arange(22 * 250) / 250
    alpha_uv = (7 + 4 * np.sin(2 * np.pi * t / 13)) * np.sin(2 * np.pi * 10.2 * t)
    return eeg(22, 0, channels=channels) + alpha_uv


def _file(tmp_path):
    return write_csv(tmp_path / "eeg.csv", _wavering_alpha()), "--calibration-seconds", 12


def _rough_folder(tmp_path, **settings):
    """A version 1 folder with what later releases treat better: hum, and an ear that clips."""
    signal_uv = _wavering_alpha(4)
    signal_uv += 60 * np.sin(2 * np.pi * 50 * np.arange(signal_uv.shape[1]) / 250)
    signal_uv[0, 14 * 250 : 18 * 250] = 1000
    folder = tmp_path / "rough"
    folder.mkdir()
    header = json.loads((FROZEN / "session-v1-samples/session.json").read_text())
    header["settings"] |= {"calibration_seconds": 12, **settings}
    stream = {"rate_hz": 250, "channels": MUSE, "preferred_channels": ["TP9", "TP10"]}
    (folder / "session.json").write_text(json.dumps(header))
    (folder / "stream.json").write_text(json.dumps(stream | {"full_scale_uv": 1000}))
    (folder / "samples.bin").write_bytes(
        b"".join(
            struct.pack("<qi", at, 250) + signal_uv[:, at : at + 250].T.astype("<f8").tobytes()
            for at in range(0, signal_uv.shape[1], 250)
        )
    )
    return (folder,)


REPLAYS = {
    "snr": _file,
    "snr-february": lambda at: (*_file(at), "--noise-formula", "february", "--notch", 50),
    "snr-ungated": lambda at: (*_file(at), "--no-quality-gate", "--channels", "P4"),
    "alpha": lambda at: (*_file(at), "--index", "alpha", "--duration", 7),
    "model": lambda at: (*_file(at), "--model", FROZEN / "model-v1-riemann.json"),
    "folder-capture": lambda _: (FROZEN / "session-v1-capture",),
    "folder-samples": lambda _: (FROZEN / "session-v1-samples",),
    "folder-rough-snr": _rough_folder,
    "folder-rough-notch": lambda at: _rough_folder(at, notch=50),
    "folder-rough-alpha": lambda at: _rough_folder(at, index="alpha", smoothing=0.5),
}
HEARD = ("snr", "alpha")


def replay(name, tmp_path):
    log = events_of(tmp_path, "replay", *REPLAYS[name](tmp_path))
    feedback = named(log, "feedback")
    return {
        "phases": [[each["name"], each["t"]] for each in named(log, "phase")],
        "t": [each["t"] for each in feedback],
        "volumes": [round(each["volume"], 9) for each in feedback],
    }


def sound(name, tmp_path):
    """The level of each tenth of a second, in a scene that does not change between releases."""
    wav, scene = tmp_path / "heard.wav", FROZEN / "scene-v1"
    events_of(tmp_path, "replay", *REPLAYS[name](tmp_path), "--scene", scene, "--audio", wav)
    samples, rate_hz = soundfile.read(wav)
    step = rate_hz // 10
    tenths = samples[: len(samples) // step * step].reshape(-1, step * samples.shape[1])
    return {"rate_hz": rate_hz, "levels": np.sqrt((tenths**2).mean(axis=1)).round(6).tolist()}


def _marked(tmp_path):
    signals = [edfio.EdfSignal(eeg(10)[0], 250, label="P3", physical_dimension="uV")]
    edf = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(7, None, "bell")])
    edf.write(tmp_path / "marked.edf")
    return tmp_path / "marked.edf"


def event_keys(tmp_path):
    """From sessions that between them have every kind of event."""
    wearer_uv = eeg(42)
    wearer_uv[:, 8 * 250 : 14 * 250] = 0
    wearer_uv[:, 35 * 250 : 35 * 250 + 50] += 400
    wearer = write_csv(tmp_path / "wearer.csv", wearer_uv)
    faults = "drop=0.01,saturate=32"
    live = ("run", "--speed", 100, "--audio", "none", "--calibration-seconds", 5, "--simulate")
    runs = (
        (*live, wearer, "--artifact-pulses", "--heart-rate", "Strap", "--faults", faults),
        ("replay", *REPLAYS["model"](tmp_path)),
        ("replay", _marked(tmp_path), "--calibration-seconds", 5),
    )
    found = {}
    for arguments in runs:
        for event in events_of(tmp_path, *arguments):
            found[event["event"]] = sorted({*found.get(event["event"], ()), *event})
    return found
