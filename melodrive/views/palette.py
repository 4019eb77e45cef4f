"""The colours of every plot and page: for a dark room, and told apart without colour vision."""

#: From the palette of Okabe and Ito.
BAND_COLOURS = {
    "delta": "#0072b2",
    "theta": "#56b4e9",
    "alpha": "#009e73",
    "beta": "#e69f00",
    "gamma": "#cc79a7",
}
BACKGROUND = "#0e1116"
PANEL = "#161b22"
INK = "#c9d1d9"
FAINT_INK = "#8b949e"
