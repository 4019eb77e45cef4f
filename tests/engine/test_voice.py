import shutil
from itertools import permutations

import numpy as np
import pytest
import soundfile

from melodrive.audio import clips
from melodrive.audio.scene import shipped_scenes
from melodrive.audio.sounds import SIGNAL_LUFS
from melodrive.dsp.quality.grades import Reason
from melodrive.engine.guided import guided_program
from melodrive.engine.voice import Voice, shipped_phrases
from melodrive.errors import MelodriveError
from melodrive.events import Quality
from melodrive.indices.interface import Second
from melodrive.session.coach import Coach
from melodrive.session.fitting import PulseFitting
from melodrive.session.messages import Advice
from melodrive.session.phrases import HOW_TO_BREATHE
from melodrive.session.programs.prompts import PUZZLES
from tests.audio.listening import RATE_HZ, between, decoded, moments_lufs, write_tone
from tests.support import cli, eeg, events_of, named, of_type, write_csv

REST = '[[block]]\nkind = "rest"\nseconds = 1\n'


@pytest.fixture
def no_espeak(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


def length_s(words):
    return Voice().length_s(words)


def program_with(folder, speech):
    (path := folder / "mine.toml").write_text(f'[[block]]\nkind = "speech"\n{speech}\n{REST}')
    return path


def test_every_phrase_has_a_recording_and_every_recording_a_phrase():
    wanted = {clips.recording_of(words): words for words in shipped_phrases()}
    files = set(clips.RECORDINGS.iterdir())
    assert [words for path, words in wanted.items() if path not in files] == []
    assert files - set(wanted) == set()
    assert sum(file.stat().st_size for file in files) <= 3_000_000
    assert clips.RECORDINGS.name not in shipped_scenes()


def advice_for(names, reason):
    second = Second(0, np.empty(0), (), ())
    coach, poor = Coach(), Quality(0, (0.0,) * len(names), (reason,) * len(names), names, False)
    heard = [out for _ in range(5) for each in (poor, second) for out in coach.handle(each)]
    (advice,) = of_type(heard, Advice)
    return advice.words


def test_whatever_the_electrodes_the_advice_is_a_shipped_phrase():
    names = ("TP9", "TP10", "AF7", "Fp2", "O1", "P4", "T7", "C4", "Cz", "EXG 1")
    faults = set(Reason) - {Reason.GOOD, Reason.EYE}
    said = {advice_for(pair, reason) for pair in permutations(names, 2) for reason in faults}
    assert said <= set(shipped_phrases())


@pytest.mark.parametrize(
    ("names", "opening"),
    [
        (("TP10", "AF7", "TP9"), "The left ear and the right ear have no"),
        (("AF8", "TP9"), "The right forehead has no"),
        (("Cz", "Pz"), "One of the electrodes has no"),
    ],
)
def test_the_advice_names_one_place_or_one_pair(names, opening):
    assert advice_for(names, Reason.FLAT).startswith(opening)


def test_no_sentence_is_cut_short_by_the_next():
    fitting = PulseFitting(has_strap=False)
    first, second = (advice for t in range(30) if (advice := fitting.advice_at(t)))
    assert first.words == HOW_TO_BREATHE
    assert first.t + length_s(first.words) < second.t
    assert not fitting.is_ready_at(second.t + length_s(second.words))
    assert max(map(length_s, PUZZLES)) < 15


def test_the_guided_speeches_fit_the_lengths_that_released_folders_keep():
    released_s = {
        "Sit comfortably and close your eyes. Keep them closed, and keep still, until the end.": 10,
        "Now some puzzles. Work on each in your head, without speaking, "
        "until you hear the next.": 9,
        "Now breathe with the sound: in as it rises, out as it falls. Count each breath in "
        "silence. If you lose count, begin again from one.": 12,
        "Back to the puzzles.": 4,
        "Back to your breath.": 4,
        "That is all. You may open your eyes.": 5,
    }
    assert [words for words, seconds in released_s.items() if length_s(words) > seconds] == []


def test_guided_needs_no_speech_engine_and_is_as_loud_as_a_cue(no_espeak, tmp_path):
    voice = Voice()
    program = voice.timed(guided_program(task_first=False, phase_s=30))
    voice.rehearse(program)
    welcome = program.blocks[0]
    assert 2 <= welcome.seconds - length_s(welcome.words) < 3
    said = decoded(voice.clip("Back to your breath."))
    assert moments_lufs(said).max() == pytest.approx(SIGNAL_LUFS, abs=1)


def test_ones_own_words_say_what_they_need(no_espeak, tmp_path):
    with pytest.raises(MelodriveError, match="own words need espeak-ng"):
        Voice().clip("Let your shoulders drop.")


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_ones_own_words_fall_back_on_espeak(tmp_path):
    voice = Voice()
    sound = decoded(voice.clip("Let your shoulders drop."))
    assert len(sound) > RATE_HZ
    assert sound.std() > 0.01


def test_a_sound_file_is_played_and_its_session_replays_without_it(no_espeak, tmp_path):
    sound = write_tone(tmp_path / "my  voice.flac", 440, seconds=1.5, rate_hz=8000, amplitude=0.01)
    program = program_with(tmp_path, 'sound = "my  voice.flac"')
    folder, wav = tmp_path / "session", tmp_path / "heard.wav"
    source = ("--simulate", write_csv(tmp_path / "eeg.csv", eeg(20)), "--speed", 100)
    live = events_of(
        tmp_path, "run", *source, "--program", program, "--out", folder, "--audio", wav
    )
    speech, rest = named(live, "block")
    assert rest["t"] - speech["t"] == 4
    heard = between(soundfile.read(wav)[0], speech["t"] + 0.5, speech["t"] + 1.4)
    assert moments_lufs(heard).max() == pytest.approx(SIGNAL_LUFS, abs=3)

    sound.unlink()
    assert named(events_of(tmp_path, "replay", folder, "--audio", wav), "block") == [speech, rest]
    assert between(soundfile.read(wav)[0], speech["t"] + 0.5, speech["t"] + 1.4).std() < 1e-3
    refused = cli("run", *source, "--program", program, "--audio", "none")
    assert refused.status != 0
    assert "There is no sound file" in refused.stderr


def test_the_music_is_not_written_over_a_programs_sound(tmp_path):
    before = (sound := write_tone(tmp_path / "mine.wav", 440)).read_bytes()
    program = program_with(tmp_path, 'sound = "mine.wav"')
    outcome = cli("run", "--simulate", "--speed", 100, "--program", program, "--audio", sound)
    assert outcome.status != 0
    assert sound.read_bytes() == before


@pytest.mark.parametrize(
    ("speech", "cause"),
    [
        ("sound = 3", "sound cannot be 3"),
        ('sound = "a\\u0000.ogg"', "sound cannot be"),
        ('sound = "a.ogg"\nwords = "Hello"', "both words and a sound"),
        ('sound = "~nobody-at-all/a.ogg"', "There is no sound file"),
        ('sound = "mine.toml"', "is not sound"),
    ],
)
def test_a_sound_that_cannot_be_played_is_refused(speech, cause, tmp_path):
    outcome = cli("run", "--simulate", "--program", program_with(tmp_path, speech))
    assert outcome.status != 0
    assert cause in outcome.stderr
