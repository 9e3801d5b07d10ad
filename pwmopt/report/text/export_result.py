"""The files that an export wrote, and its notes, as text."""

from pwmopt.export.render import ExportResult


def export_lines(result: ExportResult) -> list[str]:
    files = " and ".join(map(str, result.files))
    if result.files[0].name == "library.properties":
        files = f"the Arduino library {result.files[0].parent}; its README.md says how to use it"
    return [f"wrote {files}", *(f"  {note}" for note in result.notes)]
