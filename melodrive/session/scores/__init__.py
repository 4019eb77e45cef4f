"""What a session did to alpha, judged from the EEG and never from the sound."""

#: Usable seconds. Alpha waxes and wanes over tens of seconds, so fewer catch only one swing.
LEAST_TRAINING_S = 40
