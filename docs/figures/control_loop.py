"""The modulator in a current loop, and which parts of that loop pwmopt generates."""

from typing import Any

from canvas import (
    BLUE,
    DASHED,
    GREY,
    ORANGE,
    PALE_BLUE,
    PALE_GREY,
    PALE_ORANGE,
    Canvas,
    Point,
)

GENERATED, YOURS, HARDWARE = (PALE_BLUE, BLUE), (PALE_ORANGE, ORANGE), (PALE_GREY, GREY)
FORWARD, FEEDBACK = 225, 440  # the y of the two paths
TOP, BOTTOM = FORWARD - 42, FORWARD + 42  # of the blocks on the forward path


def draw() -> Canvas:
    canvas = Canvas(505)
    _inputs(canvas)
    _forward_path(canvas)
    _feedback_path(canvas)
    _legend(canvas)
    return canvas


def _block(
    canvas: Canvas,
    corner: Point,
    opposite: Point,
    colors: tuple[str, str],
    text: str,
    dashes: Any = "solid",
) -> None:
    canvas.rectangle(corner, opposite, *colors, dashes)
    canvas.text(((corner[0] + opposite[0]) / 2, (corner[1] + opposite[1]) / 2), text)


def _inputs(canvas: Canvas) -> None:
    optional = "*Optional inputs*\nfundamental current\nneutral-point offset\nswitching limit"
    _block(canvas, (90, 20), (255, 110), YOURS, optional, DASHED)
    canvas.arrow((225, 110), (225, TOP), dashes=DASHED)
    _block(canvas, (275, 20), (430, 110), GENERATED, "*Table*\npulse patterns for\neach gear and m")
    canvas.arrow((305, 110), (305, TOP))
    canvas.text((62, 137), "reference")
    canvas.arrow((62, 149), (62, TOP))


def _forward_path(canvas: Canvas) -> None:
    blocks = [
        (12, 112, YOURS, "*Current*\n*controller*", "`phase`\n`advance`\n`m`"),
        (194, 336, GENERATED, "*Modulator*\n`modulator_step`", "edges\n`legs[k]`"),
        (412, 488, GENERATED, "*Port*\n`load`", "compare\nvalues"),
        (560, 650, HARDWARE, "*Timer*\ninserts the\ndead time", "gates"),
    ]
    ends = [block[0] for block in blocks[1:]] + [704]
    for (left, right, colors, text, signal), end in zip(blocks, ends, strict=True):
        _block(canvas, (left, TOP), (right, BOTTOM), colors, text)
        canvas.arrow((right, FORWARD), (end, FORWARD))
        canvas.text(((right + end) / 2, FORWARD - 14 - 8.5 * signal.count("\n")), signal)
    _block(canvas, (704, TOP), (788, BOTTOM), HARDWARE, "*Inverter*")
    canvas.text((450, BOTTOM + 33), "STM32 or C2000;\nfor another timer,\nyou write it", color=GREY)


def _feedback_path(canvas: Canvas) -> None:
    top, bottom = FEEDBACK - 30, FEEDBACK + 30
    canvas.arrow((746, BOTTOM), (746, top))
    canvas.text((738, 340), "phase\nvoltages", "right")
    _block(canvas, (704, top), (788, bottom), HARDWARE, "*Machine*")
    canvas.arrow((704, FEEDBACK), (640, FEEDBACK))
    canvas.text((673, FEEDBACK - 14), "currents")
    _block(canvas, (570, top), (640, bottom), HARDWARE, "*ADC*")
    canvas.arrow((605, BOTTOM), (605, top))
    canvas.text((597, 366), "trigger at the start of\neach control period", "right")

    canvas.arrow((265, BOTTOM), (265, 312))
    canvas.text((257, 288), "`ripple`", "right")
    scaling = "Delay by one control period,\nand scale to amperes:\n`ripple·V0/(clock_hz·L)`"
    _block(canvas, (160, 312), (370, 382), YOURS, scaling)
    canvas.arrow((265, 382), (265, FEEDBACK - 15))
    canvas.circle((265, FEEDBACK), 15, *YOURS)
    canvas.text((265, FEEDBACK), "Σ", size=15)
    canvas.text((279, FEEDBACK - 26), "*−*", size=16)
    canvas.text((292, FEEDBACK + 14), "*+*", size=16)
    canvas.arrow((570, FEEDBACK), (280, FEEDBACK))
    canvas.text((435, FEEDBACK + 16), "current sample, with ripple")
    canvas.arrow((250, FEEDBACK), (62, FEEDBACK), (62, BOTTOM))
    canvas.text((152, FEEDBACK + 16), "current without ripple")


def _legend(canvas: Canvas) -> None:
    kinds = {"pwmopt generates it": GENERATED, "you write it": YOURS, "hardware": HARDWARE}
    for index, (label, colors) in enumerate(kinds.items()):
        y = 36 + 28 * index
        canvas.rectangle((605, y - 9), (635, y + 9), *colors)
        canvas.text((644, y), label, "left")
