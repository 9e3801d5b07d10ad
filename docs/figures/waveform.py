"""A solved pattern of a two-level leg and of a three-level leg, with its angles and symmetries."""

import numpy as np
from canvas import BLUE, DASHED, GREY, ORANGE, PALE_BLUE, PALE_GREY, Canvas, steps

import pwmopt

ANGLES = 3
M = 0.8
LEFT, RIGHT = 68, 740
HALF_HEIGHT = 62  # of a waveform, which is V0/2
VOLTAGES = {2: ["−V0/2", "+V0/2"], 3: ["−V0/2", "0", "+V0/2"]}


def draw() -> Canvas:
    canvas = Canvas(610)
    _symmetries(canvas)
    _leg(canvas, 205, "Two-level leg", levels=2, rule="2d + 1")
    _leg(canvas, 455, "Three-level leg", levels=3, rule="2d")
    _legend(canvas, 590)
    return canvas


def _x(degrees: float) -> float:
    return LEFT + (RIGHT - LEFT) * degrees / 360


def _symmetries(canvas: Canvas) -> None:
    for start, end, label in [
        (0, 90, f"*First quarter*\nd = {ANGLES} switching angles"),
        (90, 180, "*Quarter-wave*\n*symmetry*\nfirst quarter, mirrored"),
        (180, 360, "*Half-wave symmetry*\nfirst half, inverted"),
    ]:
        canvas.text((_x((start + end) / 2), 36), label)
        canvas.span((_x(start) + 1, 72), (_x(end) - 1, 72))


def _leg(canvas: Canvas, middle: float, name: str, levels: int, rule: str) -> None:
    row = pwmopt.solve_point(levels=levels, angles=ANGLES, alpha=0, m=M)
    top, bottom = middle - HALF_HEIGHT - 14, middle + HALF_HEIGHT + 14
    heights = np.linspace(middle + HALF_HEIGHT, middle - HALF_HEIGHT, levels)
    title = f"*{name}: N = {rule} = {row.pulse_number}*"
    canvas.text((RIGHT, top - 16), title, "right", size=14)

    canvas.rectangle((_x(0), top), (_x(90), bottom), PALE_BLUE)
    canvas.rectangle((_x(90), top), (_x(180), bottom), PALE_GREY)
    for degrees in range(0, 361, 90):
        canvas.line((_x(degrees), top), (_x(degrees), bottom + 5), color=GREY, width=0.7)
        canvas.text((_x(degrees), bottom + 16), f"{degrees}°")
    for y in (middle, bottom):
        canvas.line((LEFT, y), (RIGHT, y), color=GREY, width=0.7)
    for level, y in enumerate(heights):
        canvas.text((LEFT - 9, y), f"level {level}", "right")
        canvas.text((RIGHT + 8, y), VOLTAGES[levels][level], "left")

    # A row lists the edges of the first half period. The second half period is inverted.
    edges = 360 * np.concatenate([row.edges, row.edges + 0.5])
    after = heights[np.concatenate([row.leg_level, levels - 1 - row.leg_level])]
    label_x = 0.0
    for label, angle in zip(("α₁", "α₂", "α₃"), edges[(edges > 0) & (edges < 90)], strict=True):
        x = _x(angle)
        label_x = max(x, label_x + 24)  # so that the labels of close angles do not overlap
        canvas.line((label_x, top - 9), (x, top), (x, bottom), width=0.8, dashes="dotted")
        canvas.text((label_x, top - 19), label, size=15)
    changes = [(_x(edge), y) for edge, y in zip(edges, after, strict=True)]
    canvas.line(*steps((LEFT, after[-1]), changes, RIGHT), color=BLUE, width=2.4)

    amplitude = 2 * HALF_HEIGHT * row.m / np.sqrt(3)
    sine = [(_x(x), middle - amplitude * np.sin(np.radians(x))) for x in range(0, 361, 5)]
    canvas.line(*sine, color=ORANGE, width=1.8, dashes=DASHED)


def _legend(canvas: Canvas, y: float) -> None:
    canvas.line((LEFT, y), (LEFT + 34, y), color=BLUE, width=2.4)
    canvas.text((LEFT + 42, y), "voltage of the leg", "left")
    canvas.line((270, y), (304, y), color=ORANGE, width=1.8, dashes=DASHED)
    canvas.text((312, y), f"fundamental, with the amplitude m·V0/√3 (here m = {M})", "left")
