"""The kinds of sitting. Nothing here imports NumPy, so that the list of sessions can ask them."""
