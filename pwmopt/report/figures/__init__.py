"""Results as figures, which Matplotlib draws.

A panel is a function that draws into a subfigure. `compose_image` lays panels out side by side,
and gives the bytes of the file.
"""
