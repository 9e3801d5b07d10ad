"""Two control periods of a two-level leg under a port. The times are not to scale."""

from canvas import (
    BLACK,
    BLUE,
    DASHED,
    GREY,
    ORANGE,
    PALE_BLUE,
    PALE_GREY,
    PALE_ORANGE,
    Canvas,
    steps,
)

LEFT, RIGHT = 112, 790
STARTS = (142, 452, 762)  # of the control periods
CLEAR_BEFORE, CLEAR_AFTER, DEAD_TIME = 28, 22, 22
EARLIER_FALL, RISE, FALL = 250, 552, 690  # the commanded edges
ADC, INTERRUPT, LEVEL, UPPER, LOWER = 118, 182, 322, 426, 506  # the y of each signal's low state
HIGH = 32
TOP, BOTTOM = 44, 526


def draw() -> Canvas:
    canvas = Canvas(622)
    _periods(canvas)
    _adc(canvas)
    _interrupts(canvas)
    _commanded_level(canvas)
    _gates(canvas)
    return canvas


def _signal(canvas: Canvas, low: float, name: str, is_high: bool, edges: list[float]) -> None:
    heights = (low - HIGH, low) if is_high else (low, low - HIGH)
    changes = [(x, heights[(index + 1) % 2]) for index, x in enumerate(edges)]
    canvas.line(*steps((LEFT, heights[0]), changes, RIGHT), color=BLUE, width=2.2)
    canvas.text((8, low - HIGH / 2), name, "left")


def _periods(canvas: Canvas) -> None:
    for start in STARTS:
        canvas.rectangle((start - CLEAR_BEFORE, TOP), (start + CLEAR_AFTER, BOTTOM), PALE_GREY)
        canvas.line((start, 24), (start, BOTTOM), color=GREY, width=0.9, dashes=DASHED)
    for start, end, name in zip(STARTS, STARTS[1:], ("k", "k + 1"), strict=False):
        canvas.text(((start + end) / 2, 16), f"*Control period {name}*", size=14)
        canvas.span((start, 32), (end, 32))
    canvas.rectangle((LEFT, 575), (LEFT + 30, 591), PALE_GREY, GREY)
    canvas.text((LEFT + 38, 583), "No gate switches in this window around the ADC trigger.", "left")
    note = "The times are not to scale. The STM32 port has only one edge per leg in a period."
    canvas.text((LEFT, 606), note, "left", GREY)


def _adc(canvas: Canvas) -> None:
    _signal(canvas, ADC, "*ADC trigger*", False, [x + dx for x in STARTS for dx in (0, 6)])
    start, y = STARTS[1], 64
    canvas.span((start - CLEAR_BEFORE, y), (start, y))
    canvas.text((start - CLEAR_BEFORE - 6, y), "`clear_before`", "right")
    canvas.span((start, y), (start + CLEAR_AFTER, y))
    canvas.text((start + CLEAR_AFTER + 6, y), "`clear_after`", "left")


def _interrupts(canvas: Canvas) -> None:
    generated, yours = (PALE_BLUE, BLUE), (PALE_ORANGE, ORANGE)
    calls = [
        ("`begin`", 52, generated),
        ("your controller", 110, yours),
        ("`step`", 50, generated),
        ("`load`", 44, generated),
    ]
    canvas.text((8, INTERRUPT - HIGH / 2), "*Interrupt*", "left")
    for start, planned in zip(STARTS, ("k + 1", "k + 2"), strict=False):
        x = start + 4
        for name, width, colors in calls:
            canvas.rectangle((x, INTERRUPT - HIGH), (x + width, INTERRUPT), *colors)
            canvas.text((x + width / 2, INTERRUPT - HIGH / 2), name)
            x += width
        y = INTERRUPT + 20
        canvas.arrow((x - 22, INTERRUPT), (x - 22, y), (start + STARTS[1] - STARTS[0], y))
        canvas.text((x - 30, y), f"plans the edges of period {planned}", "right")


def _commanded_level(canvas: Canvas) -> None:
    _signal(canvas, LEVEL, "*Commanded*\n*level*", True, [EARLIER_FALL, RISE, FALL])
    for index, (edge, y) in enumerate([(RISE, LEVEL - 46), (FALL, LEVEL - 72)]):
        canvas.span((STARTS[1], y), (edge, y))
        canvas.text(((STARTS[1] + CLEAR_AFTER + edge) / 2, y - 11), f"`ticks[{index}]`")
        canvas.line((edge, y - 5), (edge, LEVEL - HIGH), width=0.8, dashes="dotted")
    canvas.span((RISE, LEVEL + 12), (FALL, LEVEL + 12))
    canvas.text(((RISE + FALL) / 2, LEVEL + 34), "`≥ min_pulse`\n`+ dead_time`")


def _gates(canvas: Canvas) -> None:
    """A gate turns off at the commanded edge. The other gate turns on one dead time later."""
    for edge in (EARLIER_FALL, RISE, FALL):
        canvas.rectangle((edge, UPPER - HIGH - 6), (edge + DEAD_TIME, BOTTOM), PALE_ORANGE)
        canvas.line((edge, LEVEL), (edge, BOTTOM), color=BLACK, width=0.8, dashes="dotted")
        canvas.span((edge, BOTTOM + 8), (edge + DEAD_TIME, BOTTOM + 8), ORANGE)
        canvas.text((edge + DEAD_TIME / 2, BOTTOM + 24), "dead time", color=ORANGE)
    _signal(canvas, UPPER, "*Upper gate*", True, [EARLIER_FALL, RISE + DEAD_TIME, FALL])
    lower_edges = [EARLIER_FALL + DEAD_TIME, RISE, FALL + DEAD_TIME]
    _signal(canvas, LOWER, "*Lower gate*", False, lower_edges)
    canvas.span((RISE + DEAD_TIME, UPPER + 10), (FALL, UPPER + 10))
    canvas.text(((RISE + DEAD_TIME + FALL) / 2, UPPER + 24), "`≥ min_pulse`")
