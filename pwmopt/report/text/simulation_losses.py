"""The losses of a simulated run, and its THD beside that of DPWM, as text and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from pwmopt.firmware.simulate.beside_dpwm import ComparedStretch
from pwmopt.firmware.simulate.losses import MeanLosses, RunLosses
from pwmopt.firmware.simulate.measure import Run
from pwmopt.firmware.simulate.profile import SWITCHING_WINDOW
from pwmopt.report.text.overview import align_columns
from pwmopt.report.text.stage import (
    MAX_SHOWN_STRETCHES,
    describe_current,
    name_gears,
    stretch_heading,
    stretch_place,
)
from pwmopt.report.text.stresses import describe_clamp, four_digits

_Record: TypeAlias = Mapping[str, Any]

_DPWM_WINS_FROM = 1.005  # a lower ratio is shown as 1.00


def _device_record(losses: MeanLosses) -> dict[str, Any]:
    return {"conduction_loss": losses.conduction, "hottest_device": losses.hottest._asdict()}


def _stretch_record(run: Run, compared: ComparedStretch) -> dict[str, Any]:
    values = compared._asdict()
    return (
        stretch_place(run, values.pop("stretch"))
        | values
        | {"dpwm": compared.dpwm and compared.dpwm._asdict(), "thd_over_dpwm": compared.ratio}
    )


def _changing_stretches(run: Run) -> Iterator[ComparedStretch]:
    """The short stretches that lie outside the held points, of which `steady` has only half."""
    held = [(2 * x.stretch.first - x.stretch.last, x.stretch.last) for x in run.beside_dpwm.steady]
    for each in run.beside_dpwm.short:
        if not any(first <= sum(each.stretch) / 2 < last for first, last in held):
            yield each


def loss_record(run: Run, losses: RunLosses) -> dict[str, Any]:
    """All is in SI units and degrees, but the THD is a fraction."""
    (highest, index), with_ripple = losses.highest_switching, losses.switching_with_ripple
    return {
        "load_current": losses.rms,
        "bus": losses.bus,
        "highest_switching_loss": highest,
        "highest_switching_loss_time": float(run.time[index]),
        "switching_loss_limit": losses.limit,
        "switching_loss": float(losses.switching.mean()),
        "switching_loss_with_ripple": None if with_ripple is None else float(with_ripple.mean()),
        **_device_record(losses.whole_run),
        "steady": [
            _stretch_record(run, each) | _device_record(losses.over_whole_turns(*each.stretch))
            for each in run.beside_dpwm.steady
        ],
        "changing": [_stretch_record(run, each) for each in _changing_stretches(run)],
    }


def _watts(value: float) -> str:
    return four_digits(value, "W")


def _describe_device(device: _Record) -> str:
    return f"{device['name']} of leg {device['leg']}, {_watts(device['watts'])}"


def _whole_run_entries(run: Run, record: _Record) -> Iterator[tuple[str, str]]:
    window = f"{min(SWITCHING_WINDOW, len(run.time) * run.period):g} s"
    highest, limit = record["highest_switching_loss"], record["switching_loss_limit"]
    of_limit = f" ({100 * highest / limit:.1f} % of the limit of {limit:g} W)" if limit else ""
    yield (
        "highest switching loss",
        f"{_watts(highest)} averaged over {window},"
        f" at {record['highest_switching_loss_time']:.3f} s{of_limit}",
    )
    mean = _watts(record["switching_loss"])
    if (with_ripple := record["switching_loss_with_ripple"]) is not None:
        mean += f", or {_watts(with_ripple)} with the ripple current"
    yield "mean switching loss", mean
    if (conduction := record["conduction_loss"]) is not None:
        yield "mean conduction loss", _watts(conduction)
    without = " (switching only)" if conduction is None else ""
    yield (
        "hottest device",
        f"{_describe_device(record['hottest_device'])} averaged over {window}{without}",
    )


def _describe_dpwm(dpwm: _Record) -> str:
    return f"{describe_clamp(dpwm['clamp'])} at {dpwm['frequency']:.0f} Hz"


def _steady_rows(stretch: _Record) -> Iterator[list[str]]:
    dpwm, watts = stretch["dpwm"], _watts(stretch["switching_loss"])
    yield [*stretch_heading(stretch), _describe_dpwm(dpwm) if dpwm else ""]
    yield ["  current angle", f"{stretch['current_angle']:.4g}°", ""]
    yield ["  switching loss", watts, watts if dpwm else ""]
    for label, key in (
        ("with the ripple current", "switching_loss_with_ripple"),
        ("conduction loss", "conduction_loss"),
    ):
        if stretch[key] is not None:
            yield [f"  {label}", _watts(stretch[key]), ""]
    yield ["  hottest device", _describe_device(stretch["hottest_device"]), ""]
    if stretch["thd"] is not None:
        dpwm_thd = f"{100 * dpwm['thd']:.2f} %" if dpwm else ""
        yield ["  THD of the current", f"{100 * stretch['thd']:.2f} %", dpwm_thd]
    if ratio := stretch["thd_over_dpwm"]:
        yield ["  THD relative to DPWM", f"{ratio:.2f}", ""]


def _span(values: Sequence[float], digits: str, unit: str = "") -> str:
    low, high = f"{min(values):{digits}}", f"{max(values):{digits}}"
    return (low if low == high else f"{low} to {high}") + unit


def _changing_rows(stretches: Sequence[_Record]) -> Iterator[list[str]]:
    """A row for each gear, from the slowest up. Stretches with a change of gear share one."""
    by_gear: dict[str, list[_Record]] = {}
    for stretch in sorted(stretches, key=lambda x: (len(x["gears"]) > 1, abs(x["frequency"]))):
        name = "during a gear change" if len(stretch["gears"]) > 1 else name_gears(stretch["gears"])
        by_gear.setdefault(name, []).append(stretch)
    yield ["short intervals", "frequency", "m", "switching loss", "THD relative to DPWM"]
    for name, group in by_gear.items():
        ratios = [x["thd_over_dpwm"] for x in group if x["thd_over_dpwm"]]
        yield [
            f"  {name}",
            _span([abs(x["frequency"]) for x in group], ".1f", " Hz"),
            _span([x["m"] for x in group], ".2f"),
            _span([x["switching_loss"] for x in group], ".1f", " W"),
            _span(ratios, ".2f") if ratios else "-",
        ]


def _stage_disturbs(run: Run) -> bool:
    if not run.on_stage:
        return False
    stage = run.on_stage.stage
    return any((stage.dead_time, stage.capacitance, stage.bus_ripple, stage.bandwidth))


def _notes(run: Run, record: _Record) -> Iterator[str]:
    if (hidden := len(record["steady"]) - MAX_SHOWN_STRETCHES) > 0:
        yield f"and {hidden:,} more steady points; --json lists them all"
    compared = [x for x in (*record["steady"], *record["changing"]) if x["thd_over_dpwm"]]
    if lost := [x for x in compared if x["thd_over_dpwm"] >= _DPWM_WINS_FROM]:
        worst = max(lost, key=lambda x: x["thd_over_dpwm"])
        share = f" in {len(lost)} of {len(compared)} intervals" if len(compared) > 1 else ""
        yield (
            f"DPWM has a lower THD{share}: the modulator has"
            f" {'up to ' if len(lost) > 1 else ''}{worst['thd_over_dpwm']:.2f} times the THD of"
            f" DPWM, at {worst['frequency']:.4g} Hz, m = {worst['m']:.3g} and a current angle of"
            f" {worst['current_angle']:.0f}°"
        )
    if np.any(run.commands.m > 1):
        yield "DPWM works only up to m = 1; for a comparison, give --frequency and a lower --m"
    elif not compared:
        yield (
            "a comparison needs an m above 0, and two fundamental periods in which the command"
            " changes little"
        )
    if compared and _stage_disturbs(run):
        yield (
            "this DPWM is ideal, so the imperfections of the power stage affect only the modulator"
        )


def loss_lines(run: Run, record: _Record) -> list[str]:
    """`record` is the result of `loss_record` for this run."""
    steady = [row for each in record["steady"][:MAX_SHOWN_STRETCHES] for row in _steady_rows(each)]
    changing = list(_changing_rows(record["changing"])) if record["changing"] else []
    return [
        f"losses at {record['bus']:g} V and {describe_current(run, record['load_current'])}:",
        *align_columns(list(_whole_run_entries(run, record))),
        "compared with DPWM (with its best clamp) at the same switching loss:",
        *align_columns(steady),
        *align_columns(changing),
        *(f"  {note}" for note in _notes(run, record)),
    ]
