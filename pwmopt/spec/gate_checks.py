"""What an export with gate signals needs of its table, whatever the rows are."""

from collections.abc import Iterator, Sequence

import numpy as np

from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.selection import SelectedPart


def gate_errors(spec: ExportSpec, parts: Sequence[SelectedPart]) -> Iterator[Diagnostic]:
    axes, loads = parts[0].axes, parts[0].loads
    levels = axes.converter.levels
    if (
        spec.topology
        and spec.format in ("c-header", "spice")
        and not (spec.player or spec.switches)
    ):
        option = "player" if spec.format == "c-header" else "switches"
        yield Diagnostic(("topology",), f"has no effect without {option}; give {option} too")
    elif spec.topology and (levels == 2 or (spec.topology == "npc" and levels > 3)):
        wanted = "3 levels" if spec.topology == "npc" else "3 levels or more"
        yield Diagnostic(
            ("topology",), f"{spec.topology} needs {wanted}, and the table has {levels}; remove it"
        )
    if not spec.has_player:
        return
    if np.isnan(axes.frequency[loads]).any():
        yield Diagnostic(
            (),
            "gate signals need min_pulse and dead_time as times, but the table has no frequency;"
            " add a frequency to the config, like frequency: 50 Hz, and sweep again",
        )
    if not axes.dead_time[loads].all():
        yield Diagnostic(
            (),
            "without a dead time, the half bridges would shoot through; add a dead time to the"
            " config, like dead_time: 1 us, and sweep again",
        )
