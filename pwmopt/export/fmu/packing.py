"""Writes a ZIP archive whose bytes depend on its files alone.

FMI 2.0 demands the deflate method, and zipfile leaves that to zlib, whose output differs between
versions. So the files are written here, in the blocks that deflate has for uncompressed data.
"""

import stat
import struct
import zlib

from pwmopt.export.fmu.archive import BINARIES_FOLDER, Members

_MAX_BLOCK_BYTES = 2**16 - 1
_ZIP_VERSION = 20  # 2.0 is the first with deflate
_UNIX = 3  # the system whose file attributes the entries have
_DEFLATE = 8
_JANUARY_1_1980 = 1 << 5 | 1  # the earliest date that ZIP can hold


def _deflate_blocks(content: bytes) -> bytes:
    blocks = []
    for start in range(0, max(len(content), 1), _MAX_BLOCK_BYTES):
        block = content[start : start + _MAX_BLOCK_BYTES]
        is_last = start + len(block) == len(content)
        blocks += [struct.pack("<BHH", is_last, len(block), len(block) ^ 0xFFFF), block]
    return b"".join(blocks)


def pack(members: Members) -> bytes:
    entries, directory = bytearray(), bytearray()
    for path, content in sorted(members.items()):
        name, data = path.encode("ascii"), _deflate_blocks(content)
        # The version, flags, method, time and date; the checksum and sizes; the lengths of the name
        # and of the extra field. An entry and its line in the directory both have these.
        fields = struct.pack("<5H", _ZIP_VERSION, 0, _DEFLATE, 0, _JANUARY_1_1980)
        fields += struct.pack("<3I2H", zlib.crc32(content), len(data), len(content), len(name), 0)
        mode = stat.S_IFREG | (0o755 if path.startswith(BINARIES_FOLDER) else 0o644)
        directory += b"PK\1\2" + bytes([_ZIP_VERSION, _UNIX]) + fields
        directory += struct.pack("<6x2I", mode << 16, len(entries)) + name
        entries += b"PK\3\4" + fields + name + data
    end = struct.pack("<4x2H2I2x", len(members), len(members), len(directory), len(entries))
    return bytes(entries + directory + b"PK\5\6" + end)
