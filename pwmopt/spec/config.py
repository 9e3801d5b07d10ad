"""A whole config after reading: its settings, its table and its exports."""

from dataclasses import dataclass
from pathlib import Path

from pwmopt.parsing.diagnostics import Diagnostic, Origin
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.settings import Settings


@dataclass(frozen=True, eq=False)
class Config:
    """The settings, the paths of the table and its exports, and the warnings to show the user."""

    settings: Settings
    output: Path
    exports: tuple[ExportSpec, ...]
    origin: Origin
    warnings: tuple[Diagnostic, ...] = ()
