"""The five kinds of converter, with the names of their devices and their config keys."""

from canvas import BLUE, GREY, ORANGE, WIDTH, Canvas, Point

DEVICE = 56  # the length of a switch with its leads
TOP, BOTTOM = 52, 312  # the rails of the three legs
MIDDLE = (TOP + BOTTOM) / 2
SECOND_ROW = 395


def draw() -> Canvas:
    canvas = Canvas(775)
    _two_level(canvas)
    _npc(canvas)
    _t_type(canvas)
    canvas.line((15, SECOND_ROW), (WIDTH - 15, SECOND_ROW), color=GREY, width=0.6)
    _h_bridge(canvas)
    _cascade(canvas)
    return canvas


def _two_level(canvas: Canvas) -> None:
    link, leg = 55, 120
    _caption(canvas, 105, 22, "Two-level leg", "`levels: 2`\n(the default)")
    _dc_link(canvas, link, TOP, BOTTOM, leg)
    _column(canvas, leg, TOP, BOTTOM, {1: TOP + 65, 2: BOTTOM - 65})
    _output(canvas, (leg, MIDDLE), leg + 55)


def _npc(canvas: Canvas) -> None:
    link, clamp, leg = 262, 325, 398
    _caption(canvas, 345, 22, "NPC leg", "`levels: 3`\n")
    _split_dc_link(canvas, link, leg)
    pitch = (BOTTOM - TOP) / 4
    _column(canvas, leg, TOP, BOTTOM, {k: TOP + (k - 0.5) * pitch for k in range(1, 5)})
    upper, lower = TOP + pitch, BOTTOM - pitch
    canvas.line((leg, upper), (clamp, upper), (clamp, lower), (leg, lower))
    canvas.line((link, MIDDLE), (clamp, MIDDLE))
    for name, y in (("D5", MIDDLE - pitch / 2), ("D6", MIDDLE + pitch / 2)):
        _diode(canvas, complex(clamp, y), 1)
        canvas.text((clamp - 12, y), name, "right")
    _dots(canvas, (clamp, MIDDLE), (leg, upper), (leg, lower))
    _output(canvas, (leg, MIDDLE), leg + 55)


def _t_type(canvas: Canvas) -> None:
    link, leg = 545, 715
    _caption(canvas, 650, 22, "T-type leg", "`levels: 3`\n`devices: {topology: t_type}`")
    _split_dc_link(canvas, link, leg)
    _column(canvas, leg, TOP, BOTTOM, {1: TOP + 50, 4: BOTTOM - 50})
    # S2 carries current out of the neutral point, and S3 carries current into it.
    first, second = link + 57, link + 57 + DEVICE
    canvas.line((link, MIDDLE), (first - DEVICE / 2, MIDDLE))
    canvas.line((second + DEVICE / 2, MIDDLE), (leg, MIDDLE))
    for number, x, along in ((2, first, 1), (3, second, -1)):
        _switch(canvas, complex(x, MIDDLE), along, -1j)
        canvas.text((x, MIDDLE - 36), f"D{number}")
        canvas.text((x, MIDDLE + 34), f"*S{number}*", color=BLUE)
    _output(canvas, (leg, MIDDLE), leg + 55)


def _h_bridge(canvas: Canvas) -> None:
    link, first, second = 55, 135, 305
    top, bottom = SECOND_ROW + 58, SECOND_ROW + 268
    middle = (top + bottom) / 2
    canvas.text((195, SECOND_ROW + 26), "*H-bridge*", size=15)
    _dc_link(canvas, link, top, bottom, second)
    _column(canvas, first, top, bottom, {1: top + 50, 2: bottom - 50})
    _column(canvas, second, top, bottom, {3: top + 50, 4: bottom - 50})
    canvas.line((first, middle), (second, middle))
    canvas.rectangle((192, middle - 12), (248, middle + 12), "white", GREY)
    canvas.text((220, middle), "load")
    canvas.text((first - 10, middle), "A", "right")
    canvas.text((second + 10, middle), "B", "left")
    _dots(canvas, (first, top), (first, bottom), (first, middle), (second, middle))
    canvas.text((110, bottom + 46), "Bipolar:\n`phases: 1`")
    canvas.text((270, bottom + 46 + 17.5), "Unipolar:\n`phases: 1`\n`levels: 3`\n`unipolar: true`")


def _cascade(canvas: Canvas) -> None:
    source, left, right, wire = 490, 530, 630, 665
    canvas.text((595, SECOND_ROW + 26), "*Cascade: k = 3 cells, 2k + 1 levels*", size=15)
    middles = [SECOND_ROW + 86 + 76 * cell for cell in range(3)]
    for cell, y in enumerate(middles, 1):
        _dc_link(canvas, source, y - 22, y + 22, left, f"V{cell}")
        canvas.rectangle((left, y - 30), (right, y + 30), "white", GREY)
        canvas.text(((left + right) / 2, y), f"H-bridge,\ncell {cell}")
    for y in middles[:-1]:
        canvas.line((right, y + 18), (wire, y + 18), (wire, y + 58), (right, y + 58))
    ends = (middles[0] - 18, middles[-1] + 18)
    for y in ends:
        canvas.line((right, y), (725, y))
        canvas.circle((725, y), 3.5, "white")
    canvas.span((725, ends[0] + 8), (725, ends[1] - 8), GREY)
    canvas.text((733, middles[1]), "output", "left")
    y = SECOND_ROW + 331.5
    canvas.text((505, y), "One phase:\n`phases: 1`\n`levels: 7`\n ")
    canvas.text((690, y), "Three phases:\n`phases: 3`\n`levels: 7`\n ")
    canvas.text((505, y + 26), "V0 = V1 + V2 + V3", color=ORANGE)
    canvas.text((690, y + 26), "V0 = 2·(V1 + V2 + V3)", color=ORANGE)


def _caption(canvas: Canvas, x: float, y: float, title: str, keys: str) -> None:
    canvas.text((x, y), f"*{title}*", size=15)
    canvas.text((x, BOTTOM + 42), keys)


def _dots(canvas: Canvas, *points: Point) -> None:
    for point in points:
        canvas.circle(point, 2.2)


def _output(canvas: Canvas, start: Point, end: float) -> None:
    canvas.line(start, (end, start[1]))
    _dots(canvas, start)
    canvas.circle((end, start[1]), 3.5, "white")
    canvas.text((end + 9, start[1]), "a", "left")


def _capacitor(canvas: Canvas, x: float, top: float, bottom: float, voltage: str) -> None:
    y = (top + bottom) / 2
    for plate, end in ((y - 3.5, top), (y + 3.5, bottom)):
        canvas.line((x, end), (x, plate))
        canvas.line((x - 11, plate), (x + 11, plate), width=2)
    canvas.text((x + 10, y - 13), "+", size=12)
    canvas.text((x - 16, y), voltage, "right", ORANGE)


def _dc_link(
    canvas: Canvas, x: float, top: float, bottom: float, end: float, voltage: str = "V0"
) -> None:
    _capacitor(canvas, x, top, bottom, voltage)
    for y in (top, bottom):
        canvas.line((x, y), (end, y))


def _split_dc_link(canvas: Canvas, x: float, end: float) -> None:
    for rail in (TOP, BOTTOM):
        _capacitor(canvas, x, min(rail, MIDDLE), max(rail, MIDDLE), "V0/2")
        canvas.line((x, rail), (end, rail))
    _dots(canvas, (x, MIDDLE))
    canvas.text((x - 7, MIDDLE), "neutral\npoint", "right", GREY, 12)


def _column(canvas: Canvas, x: float, top: float, bottom: float, at: dict[int, float]) -> None:
    """Switches in series between two rails. `at` has the y of each switch, by its number."""
    for number, y in at.items():
        canvas.line((x, top), (x, y - DEVICE / 2))
        _switch(canvas, complex(x, y), 1j, 1)
        canvas.text((x - 27, y), f"*S{number}*", "right", BLUE)
        canvas.text((x + 28, y), f"D{number}", "left")
        top = y + DEVICE / 2
    canvas.line((x, top), (x, bottom))


def _switch(canvas: Canvas, centre: complex, along: complex, side: complex) -> None:
    """An IGBT that conducts in the direction `along`, with its diode towards `side`."""

    def points(*offsets: Point) -> list[Point]:
        places = [centre + across * side + down * along for across, down in offsets]
        return [(z.real, z.imag) for z in places]

    canvas.line(*points((0, -DEVICE / 2), (0, -13), (-12, -5)))
    canvas.line(*points((-12, 5), (0, 13), (0, DEVICE / 2)))
    canvas.arrowhead(*points((-12, 5), (0, 13)), length=7)
    canvas.line(*points((-12, -11), (-12, 11)), width=2)
    canvas.line(*points((-16, -8), (-16, 8)))
    canvas.line(*points((-16, 0), (-23, 0)))
    canvas.line(*points((0, -20), (16, -20), (16, 20), (0, 20)))
    _diode(canvas, centre + 16 * side, along / 1j)


def _diode(canvas: Canvas, centre: complex, turn: complex) -> None:
    """A diode on a wire. It conducts upwards, before it is rotated by `turn`."""
    corners = [centre + turn * z for z in (-7 + 6j, 7 + 6j, -6j, -7 - 6j, 7 - 6j)]
    points = [(z.real, z.imag) for z in corners]
    canvas.polygon(points[:3])
    canvas.line(*points[3:], width=1.6)
