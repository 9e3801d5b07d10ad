"""The figures of a scored table: its angles, and its THD beside pwmopt's best."""

from typing import Any

import numpy as np

from pwmopt.model.conditions import Conditions
from pwmopt.model.conventions import ModulationScale
from pwmopt.report.figures.curves import label_angles, panel_against_m, scale_thd
from pwmopt.report.figures.images import compose_image
from pwmopt.report.figures.style import COLOURS, MARKERS
from pwmopt.report.text.compliance import describe_thd
from pwmopt.score.results import Score


def score_image(name: str, score: Score, conditions: Conditions, image_format: str) -> bytes:
    rows, m = score.rows, [row.m for row in score.rows]

    def draw_angles(axes: Any) -> None:
        angles = 360 * np.concatenate([row.angles for row in rows])
        m_of_angles = np.repeat(m, [len(row.angles) for row in rows])
        axes.plot(m_of_angles, angles, ".", color=COLOURS[0], markersize=4)
        label_angles(axes, "half" if angles.max() > 90 else "quarter")
        axes.set_title(f"Angles of {name}")

    def draw_thd(axes: Any) -> None:
        labels = {"thd": name, "best_thd": "pwmopt, same number of angles"}
        labels["best_she_thd"] = "pwmopt, same harmonics eliminated"
        lines = []
        for (field, label), colour, marker in zip(labels.items(), COLOURS, MARKERS, strict=False):
            if not np.isnan(thd := [100 * getattr(row, field) for row in rows]).all():
                size = 6 if field == "thd" else 3
                lines.append((*axes.plot(m, thd, marker, color=colour, markersize=size), label))
        quantity = describe_thd(conditions.criteria, conditions.converter.phases)
        axes.set(
            ylabel=f"THD of the {quantity} (%)", title="THD compared with pwmopt's best patterns"
        )
        scale_thd(axes)
        axes.legend(*zip(*lines, strict=True), loc="best")

    panels = [
        panel_against_m(draw, conditions.converter, ModulationScale())
        for draw in (draw_angles, draw_thd)
    ]
    return compose_image(panels, image_format)
