"""For people to read: summaries, figures and the HTML page."""
