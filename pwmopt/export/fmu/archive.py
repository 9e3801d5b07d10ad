"""The layout of an FMU's archive, and what can be told of one that is on disk."""

import io
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

Members: TypeAlias = dict[str, bytes]
"""The content of each file in an archive, by its path."""

DESCRIPTION_FILE = "modelDescription.xml"
BINARIES_FOLDER = "binaries/"
_OWN_TOOL = b'generationTool="pwmopt"'
_INSPECTED_BYTES = 2000  # the tool is named in the description's first element
# What zipfile raises for an archive that is damaged, encrypted or compressed in an unknown way.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def is_own_fmu(path: Path) -> bool | None:
    """Whether pwmopt made this FMU. None if the file is no readable FMU."""
    with (
        suppress(KeyError, OSError, *_UNREADABLE),
        zipfile.ZipFile(path) as archive,
        archive.open(DESCRIPTION_FILE) as description,
    ):
        return _OWN_TOOL in description.read(_INSPECTED_BYTES)
    return None


def has_same_sources(path: Path, fmu: bytes) -> bool:
    """Whether the FMU at `path` has the files of `fmu`. Binaries and the packing do not count."""

    def sizes(archive: zipfile.ZipFile) -> dict[str, int]:
        return {
            entry.filename: entry.file_size
            for entry in archive.infolist()
            if not entry.is_dir() and not entry.filename.startswith(BINARIES_FOLDER)
        }

    with (
        suppress(*_UNREADABLE),
        zipfile.ZipFile(path) as stored,
        zipfile.ZipFile(io.BytesIO(fmu)) as fresh,
    ):
        return sizes(stored) == sizes(fresh) and all(
            stored.read(name) == fresh.read(name) for name in sizes(fresh)
        )
    return False
