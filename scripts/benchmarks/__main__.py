import sys

from benchmarks import backup, cap, decoding, history, idle, live, offline, reading, sound

BENCHMARKS = {
    "processing": offline.processing,
    "help": offline.help_time,
    "decoding": decoding.beside_muselsl,
    "replay": offline.replay_scaling,
    "reading": reading.scaling,
    "captures": reading.captures,
    "history": history.listing,
    "backup": backup.memory,
    "idle": idle.cost,
    "idle-week": idle.week,
    "live": live.cost,
    "relax": live.relax_cost,
    "release": live.beside_release,
    "own-music": live.own_music_cost,
    "cap": cap.service_under_a_cap,
    "pulse": live.pulse_cost,
    "latency": live.latency,
    "first-sound": sound.first_sound,
    "heard": sound.heard,
    "heard-snr": sound.heard_with_snr,
    "pauses": sound.pauses,
    "dropouts": sound.dropouts,
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(BENCHMARKS)}")
for name in sys.argv[1:] or BENCHMARKS:
    for figure in BENCHMARKS[name]():
        print(figure, flush=True)
