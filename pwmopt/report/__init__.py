"""Results for people to read.

`text` makes lines and JSON records, `figures` draws with Matplotlib, and `page` joins both into
the HTML report. Figures may import text, but text never imports figures, so that a command which
only prints does not load Matplotlib.
"""
