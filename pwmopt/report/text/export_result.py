"""The files that an export wrote, and its notes, as text."""

from pwmopt.export.render import ExportResult


def export_lines(result: ExportResult) -> list[str]:
    return [
        f"wrote {' and '.join(map(str, result.files))}",
        *(f"  {note}" for note in result.notes),
    ]
