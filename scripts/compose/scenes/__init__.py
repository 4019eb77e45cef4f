"""The scores, one file a scene.

Layers drift against each other, so any note may meet any chord. Tunes therefore keep to D E F# A B,
as the cues do. Chords add only G, and only under the tunes, where F# is its major seventh.
Loop lengths are prime numbers of seconds.
"""
