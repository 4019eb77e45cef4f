import numpy as np

from melodrive.audio.commands import Cue, PlayCue, SetVolume
from melodrive.events import Feedback
from melodrive.packets import Battery, LinkChanged, Packet, StreamInfo
from melodrive.session.coach import Coach
from melodrive.session.messages import Prompt
from melodrive.session.music import SoundCommands
from tests.support import conduct, eeg, of_type, packets

UP, DOWN = LinkChanged(connected=True), LinkChanged(connected=False)


def commands(stream, speaks=False, **settings):
    score, coach = SoundCommands(speaks=speaks), Coach()
    messages, _ = conduct([UP, *stream], live=True, calibration_seconds=5, **settings)
    coached = [each for message in messages for each in coach.handle(message)]
    return [command for message in coached for command in score.follow(message)]


def cues(stream):
    return [(each.cue, each.t) for each in of_type(commands(stream), PlayCue)]


def test_the_cues_of_an_untroubled_session():
    signal_uv = eeg(20)
    signal_uv[:, : 4 * 250] *= 100
    assert cues(packets(signal_uv)) == [
        (Cue.CONNECTED, 0),
        (Cue.CALIBRATION_START, 8),
        (Cue.CALIBRATION_END, 13),
        (Cue.END, 20),
    ]


def test_poor_contact_is_cued_after_a_while_and_repeated_seldom():
    signal_uv = np.hstack([eeg(20), np.zeros((2, 30 * 250))])
    assert [t for cue, t in cues(packets(signal_uv)) if cue is Cue.POOR_CONTACT] == [25, 45]


def test_a_low_battery_is_cued_once():
    heard = cues([Battery(50), Battery(None), Battery(15), Battery(0)])
    assert [cue for cue, _ in heard].count(Cue.LOW_BATTERY) == 1


def test_a_lost_link_is_cued_and_glides_to_neutral_with_no_contact_cue():
    stream = [Packet(eeg(20), 0, 0), DOWN, UP, Packet(eeg(5), 50 * 250, 0, 30 * 250)]
    assert [cue for cue, _ in cues(stream)][3:] == [Cue.SIGNAL_LOST, Cue.CONNECTED, Cue.END]
    assert SetVolume(20, 0.5, 2.0) in commands(stream)


def test_a_poor_contact_is_named_aloud_while_fitting_and_never_in_training():
    signal_uv = eeg(60, channels=4)
    signal_uv[0, : 14 * 250] = 0
    signal_uv[:, 35 * 250 :] = 0
    muse = StreamInfo(250, ("TP9", "AF7", "AF8", "TP10"), ("TP9", "TP10"))
    heard = commands(packets(signal_uv), speaks=True, info=muse)
    (said,) = of_type(heard, Prompt)
    assert (said.t, said.name.split(".")[0]) == (10, "The left ear has no contact")
    assert PlayCue(40, Cue.POOR_CONTACT) in heard


def test_a_session_that_never_fits_ends_on_another_sound():
    heard = commands(packets(np.zeros((2, 40 * 250))), speaks=True, absence_timeout=20)
    assert (
        "left rear electrode and the right rear electrode have no" in of_type(heard, Prompt)[0].name
    )
    assert heard[-1] == PlayCue(20, Cue.FAILED)


def test_a_shaped_volume_takes_small_steps_at_once_and_large_ones_slowly():
    feedback = [Feedback(0.04 * n, 0, volume) for n, volume in enumerate((0.5, 0.51, 0.9))]

    def ramps_s(score):
        return [round(x.ramp_s, 3) for each in feedback for x in score.follow(each)][1:]

    assert ramps_s(SoundCommands(is_shaped=True)) == [0.005, 0.04]
    assert ramps_s(SoundCommands()) == [0.04, 0.04]
