"""The version of the code, so that results from different code are never mixed."""

import hashlib
from functools import cache
from pathlib import Path

from pwmopt.version import __version__

_DIGEST_DIGITS = 12  # enough to avoid collisions, and short enough to compare by eye


def code_digest(package: Path) -> str:
    """A hash of the modules in the folder `package`, which ignores its location and line ends."""
    modules = {
        path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")
    }
    digest = hashlib.sha256()
    for name, path in sorted(modules.items()):
        # Editors leave files like .#plan.py in a checkout, which cannot be imported.
        if all(part.isidentifier() for part in name):
            source = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{'.'.join(name)} {len(source)}\n".encode() + source)
    return digest.hexdigest()[:_DIGEST_DIGITS]


@cache
def code_version() -> str:
    """The version number and a hash of the code, since two commits can share a version number."""
    return f"{__version__} (code {code_digest(Path(__file__).parents[1])})"
