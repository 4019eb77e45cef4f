"""The kinds of a program's blocks. It imports nothing heavy, for the list of sessions' sake."""

from enum import StrEnum


class Kind(StrEnum):
    CALIBRATION = "calibration"
    TRAINING = "training"
    REST = "rest"
    SPEECH = "speech"
    TASK = "task"
    BREATHING = "breathing"
    SONIFICATION = "sonification"


#: The kind in a `block` event while the listener holds a block up. No program has one.
PAUSE = "pause"
