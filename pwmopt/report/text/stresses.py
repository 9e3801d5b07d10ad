"""The losses and the other stresses of single patterns, in words and as tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from pwmopt.model.conditions import Conditions
from pwmopt.model.current_paths import current_paths
from pwmopt.model.equal_loss import continuous_name, why_no_carriers
from pwmopt.model.ripple import MIN_CARRIER_RATIO
from pwmopt.model.stresses import Stresses
from pwmopt.report.text.overview import thd_digits

Record: TypeAlias = Mapping[str, Any]
"""`Stresses.fields` of one pattern, with None for a value that does not exist."""

NO_CARRIER_HERE = f"m is above 1, or the carrier ratio would be below {MIN_CARRIER_RATIO}"


def four_digits(value: float | None, unit: str = "") -> str:
    """Four significant digits, with no exponent."""
    if value is None or not math.isfinite(value):
        return "-"
    decimals = 3 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(max(decimals, 0), 4)}f} {unit}".rstrip()


def device_groups(conditions: Conditions) -> dict[str, str]:
    """For the first of each two devices that half-wave symmetry loads alike, the names of both."""
    assert conditions.criteria.devices
    paths = current_paths(conditions.converter, conditions.criteria.devices.topology)
    pairs = enumerate(paths.mirror_image.tolist())
    return {paths.names[a]: f"{paths.names[a]}, {paths.names[b]}" for a, b in pairs if a < b}


def describe_clamp(clamp: str) -> str:
    return clamp if clamp.startswith("DPWM") else f"DPWM ({clamp})"


def describe_current(conditions: Conditions) -> str:
    load = conditions.load
    return f"{conditions.criteria.rated_current:g} A RMS, lagging by {load.current_angle:.4g}°"


def _loss_cells(record: Record, conditions: Conditions) -> list[list[str]]:
    def watts(kind: str) -> str:
        text = four_digits(record[f"{kind}_loss"], "W")
        if (with_ripple := record.get(f"{kind}_loss_with_ripple")) is not None:
            text += f", or {four_digits(with_ripple, 'W')} with the ripple current"
        return text

    switching, conduction = watts("switching"), "unknown; devices has no voltage drops"
    if limit := conditions.criteria.limits.switching_loss:
        switching += f"; the limit is {limit:g} W"
    if "conduction_loss" in record:
        conduction = watts("conduction")
    hottest = "unknown; in a cascade, the gating decides how the cells share the loss"
    if name := record.get("hottest_device"):
        hottest = f"{device_groups(conditions)[name]}, with"
        hottest += f" {four_digits(record['hottest_device_loss'], 'W')} each"
        hottest += "" if "conduction_loss" in record else " from switching"
    return [
        ["switching loss", switching],
        ["conduction loss", conduction],
        ["hottest devices", hottest],
    ]


def _carrier_cells(stresses: Stresses, conditions: Conditions, thd: float) -> list[list[str]]:
    converter, carriers = conditions.converter, stresses.carriers
    if carriers is None or math.isnan(best := float(carriers.best_thd)):
        reason = why_no_carriers(conditions.load, conditions.criteria) or NO_CARRIER_HERE
        return [["carrier PWM at the same loss", f"no baseline; {reason}"]]
    digits, cells = thd_digits(converter, conditions.load), []
    names = continuous_name(converter), describe_clamp(str(carriers.discontinuous.clamp))
    for name, (carrier_thd, frequency, _) in zip(names, carriers, strict=True):
        if not math.isnan(carrier_thd):
            text = f"THD {100 * carrier_thd:.{digits}f} %, with a carrier of {frequency:.0f} Hz"
            if carrier_thd == best < thd:
                text += f"; carrier PWM is better, with {100 * (1 - best / thd):.1f} % less THD"
            else:
                text += f"; this pattern has {100 * abs(1 - thd / carrier_thd):.1f} %"
                text += " less" if thd <= carrier_thd else " more"
            cells.append([f"{name} at the same loss", text])
    return cells


def point_cells(
    stresses: Stresses, record: Record, conditions: Conditions, thd: float
) -> list[list[str]]:
    """A name and a text for each figure of the one pattern that `stresses` and `record` hold."""
    cells = _loss_cells(record, conditions) if conditions.criteria.devices else []
    capacitor = "unknown; in a cascade, the gating decides how the cells share the current"
    if (amperes := record.get("capacitor_current")) is not None:
        capacitor = four_digits(amperes, "A RMS")
        if conditions.converter.has_split_bus:
            capacitor += " in each half of the DC link"
    cells.append(["DC-link capacitor current", capacitor])
    if (share := record.get("common_mode_rms")) is not None:
        volts = four_digits(share * conditions.criteria.bus, "V")
        cells.append(["RMS common-mode voltage", f"{share:.4g} of the DC-link voltage = {volts}"])
    if "torque" in record:
        peak, rms, mean = (
            four_digits(record[name], "N·m")
            for name in ("torque_ripple", "torque_ripple_rms", "torque")
        )
        cells.append(["torque ripple", f"{peak} from peak to peak, {rms} RMS; the mean is {mean}"])
    if conditions.criteria.devices:
        cells += _carrier_cells(stresses, conditions, thd)
    return cells


def device_cells(record: Record, conditions: Conditions) -> list[list[str]]:
    """A heading, and a row for each kind of loss. Empty without figures for single devices."""
    if "hottest_device" not in record:
        return []
    groups = device_groups(conditions)
    return [["loss per device (W)", *groups.values()]] + [
        [kind, *(four_digits(record[f"{kind}_loss_{name}"]) for name in groups)]
        for kind in ("switching", "conduction")
        if f"{kind}_loss" in record
    ]


def stress_columns_by_title(
    records: Sequence[Record], conditions: Conditions
) -> dict[str, list[str]]:
    """The cells of a table with a row for each record. A column with no value is left out."""
    digits = thd_digits(conditions.converter, conditions.load)

    def figures(name: str, unit: str) -> list[str]:
        return [four_digits(record.get(name), unit) for record in records]

    def per_cent(name: str) -> list[str]:
        thds = (record.get(name) for record in records)
        return ["-" if thd is None else f"{100 * thd:.{digits}f} %" for thd in thds]

    by_title = {
        "switching": figures("switching_loss", "W"),
        "switching with ripple": figures("switching_loss_with_ripple", "W"),
        "conduction": figures("conduction_loss", "W"),
        "conduction with ripple": figures("conduction_loss_with_ripple", "W"),
        "capacitor current": figures("capacitor_current", "A"),
        "RMS common mode": figures("common_mode_rms", "V0"),
        "torque ripple": figures("torque_ripple", "N·m"),
        f"{continuous_name(conditions.converter)}'s THD": per_cent("equal_loss_thd_svpwm"),
        "DPWM's THD": per_cent("equal_loss_thd_dpwm"),
    }
    return {title: column for title, column in by_title.items() if set(column) != {"-"}}


def device_columns_by_title(
    records: Sequence[Record], conditions: Conditions
) -> dict[str, list[str]]:
    """As `stress_columns_by_title`, with each device's switching + conduction loss in watts."""
    if "hottest_device" not in records[0]:
        return {}
    groups = device_groups(conditions)
    kinds = [kind for kind in ("switching", "conduction") if f"{kind}_loss" in records[0]]
    by_title = {
        title: [
            " + ".join(four_digits(each[f"{kind}_loss_{name}"]) for kind in kinds)
            for each in records
        ]
        for name, title in groups.items()
    }
    return by_title | {"hottest": [groups[record["hottest_device"]] for record in records]}


def device_table_title(record: Record) -> str:
    kinds = "switching + conduction" if "conduction_loss" in record else "switching"
    return f"{kinds} loss of each device, in watts"


def cells_of(columns_by_title: Mapping[str, Sequence[str]]) -> list[list[str]]:
    """A heading, and the rows of these columns."""
    return [[*columns_by_title], *map(list, zip(*columns_by_title.values(), strict=True))]
