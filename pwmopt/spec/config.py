"""A whole config after reading: its settings, its table and its exports."""

from dataclasses import dataclass
from pathlib import Path

from pwmopt.parsing.diagnostics import Diagnostic, Origin
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.settings import Settings


@dataclass(frozen=True, eq=False)
class Config:
    """Settings, where their results go, and the `warnings` to show about how they were read."""

    settings: Settings
    output: Path
    exports: tuple[ExportSpec, ...]
    origin: Origin
    warnings: tuple[Diagnostic, ...] = ()
