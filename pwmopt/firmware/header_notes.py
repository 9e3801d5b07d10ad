"""What an export says about the pulse limit and the rounding of its rows."""

from collections.abc import Sequence

import numpy as np

from pwmopt.firmware.control_rate import describe_control_rates
from pwmopt.firmware.header_data import HeaderData
from pwmopt.firmware.loss_data import describe_loss_limit
from pwmopt.firmware.quantise import RoundingErrors
from pwmopt.model.drive import Drive
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.min_pulse_text import describe_drive_pulse_limit, describe_pulse_limit
from pwmopt.spec.selection import SelectedPart


def _describe_errors(name: str, errors: RoundingErrors, has_she: bool) -> str:
    has_she &= not errors.are_all_fallbacks
    harmonics = f", eliminated harmonics {errors.eliminated:.1e}" if has_she else ""
    harmonics += errors.describe_other_harmonics()
    return (
        f"largest rounding errors with {name}, relative to the DC-link voltage: fundamental"
        f" {errors.fundamental:.1e}{harmonics}; the THD rises by at most"
        f" {100 * errors.thd_rise:.2g} % of its value"
    )


def _describe_runtime_excess(resolution: str, excess: float, spec: ExportSpec) -> str:
    cause, advice = (
        "schedule rounds to the nearest tick",
        "play the stored ticks, or use a faster clock",
    )
    if resolution == spec.type:
        cause, advice = "lookup rounds between two rows", "look up only the m of a row, or use u32"
    return (
        f"warning: with {resolution}, {cause}, so a limit can be exceeded by up to"
        f" {100 * excess:.0f} %; {advice}"
    )


def header_notes(
    data: HeaderData, parts: Sequence[SelectedPart], spec: ExportSpec, drive: Drive | None = None
) -> list[str]:
    axes, loads = parts[0].axes, parts[0].loads
    has_she = any(axes.she_sets[index] for index in parts[0].she_sets)
    frequency = np.nan_to_num(axes.highest_frequency[loads], nan=spec.frequency or np.nan)
    limit = describe_pulse_limit(axes.min_pulse[loads], frequency, axes.dead_time[loads])
    notes = [f"min_pulse: {describe_drive_pulse_limit(drive) if drive else limit}"]
    if drive:
        notes.append(f"lowest control rate: {describe_control_rates(drive)}")
        notes += describe_loss_limit(drive, axes.criteria)
    notes += [_describe_errors(name, errors, has_she) for name, errors in data.errors.items()]
    notes += [margins.describe(name) for name, margins in data.margins.items()]
    return notes


def runtime_warnings(data: HeaderData, spec: ExportSpec) -> list[str]:
    """Where the rounding in `lookup` or `schedule` can break a limit."""
    return [_describe_runtime_excess(*each, spec) for each in data.runtime_excess.items()]
