"""Follows a page of the manual from top to bottom, as its reader would.

docs/architecture.md describes the kinds of block.
"""

import re
import shutil
import sys
from contextlib import chdir
from pathlib import Path

from tests.support.configs import COMMITTED_TABLES
from tests.support.manual import blocks_of
from tests.support.shared_files import copy_shared, sweep_shipped_config
from tests.support.tools import ROOT, STRICT, need, run, with_our_path

# These need the package index. `.ci/run` runs each of them, and a test checks that it does.
INSTALL_COMMANDS = (
    "python3 -m venv .venv",
    "source .venv/bin/activate",
    "pip install .",
    "make example",
    "make test",
)
LEFT_OUT = "..."
_SHOW_STATUS = ' ; echo "exit status $?"'
_PROGRESS = re.compile(r"compiling the |\w+: \d+ % after ")  # these depend on the machine
_DECIMAL = re.compile(r"\d+\.\d+(?:e-\d+)?|\d+e-\d+")
_ROUNDING_NOISE = 1e-6  # an error that is this small differs between processors


def copy_checkout():
    """What a page may use of a fresh clone, after `make example`."""
    for folder in ("configs", "examples"):
        shutil.copytree(ROOT / folder, folder)
    Path("tables").mkdir()
    for name in COMMITTED_TABLES:
        for suffix in (".h5", ".h"):
            shutil.copy(ROOT / f"tables/{name}{suffix}", "tables")
    sweep_shipped_config("quick")


def _is_same_number(shown, printed):
    """The last digit may round the other way on another processor."""
    digits, _, exponent = shown.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    values = float(shown), float(printed)
    return abs(values[0] - values[1]) < 1.5 * last_digit or max(values) < _ROUNDING_NOISE


def _is_same_line(shown, printed):
    words = [_DECIMAL.sub("#", line).split() for line in (shown, printed)]
    numbers = map(_is_same_number, _DECIMAL.findall(shown), _DECIMAL.findall(printed))
    return words[0] == words[1] and all(numbers)


def is_shown(shown, printed):
    """Whether these two lists of lines agree. In `shown`, LEFT_OUT stands for any lines."""
    if shown[:1] == [LEFT_OUT]:
        return any(is_shown(shown[1:], printed[skip:]) for skip in range(len(printed) + 1))
    if not (shown and printed):
        return shown == printed
    return _is_same_line(shown[0], printed[0]) and is_shown(shown[1:], printed[1:])


def _commands_of(block):
    """Each command, and the lines that the page shows as its output or else None."""
    code = block.code.replace("\\\n", "")
    if block.language == "sh":
        lines = (re.sub(r"(^| +)#.*", "", line) for line in code.splitlines())
        return [(line, None) for line in lines if line]
    before, *parts = re.split(r"^\$ ", code, flags=re.M)
    assert block.language == "console" and not before, code
    return [(part.splitlines()[0], part.splitlines()[1:]) for part in parts]


def _output_of(command, cli):
    """The lines that a terminal would show. pwmopt runs in this process, which is quicker."""
    if not command.startswith("pwmopt ") or " | " in command or " > " in command:
        if not command.startswith(("pwmopt", "./")):
            need(command.split()[0])
        shell = run("bash", "-o", "pipefail", "-c", f"exec 2>&1; {command}", env=with_our_path())
        return shell.stdout.splitlines()
    line = command.removeprefix("pwmopt ").removesuffix(_SHOW_STATUS)
    shows_status = command.endswith(_SHOW_STATUS)
    result = cli(line, status=None if shows_status else 0)
    printed = [x for x in result.output.splitlines() if not _PROGRESS.match(x)]
    return printed + [f"exit status {result.exit_code}"] * shows_status


def _run_commands(block, cli):
    for command, shown in _commands_of(block):
        if command not in INSTALL_COMMANDS:
            printed = _output_of(command, cli)
            assert shown is None or is_shown(shown, printed), "\n".join([f"$ {command}", *printed])


def _run_python(code, path):
    expected = re.findall(r"print\(.*\)  # (.*)", code)
    assert expected and run(sys.executable, path).stdout.splitlines() == expected


def _save(block):
    path = Path(block.file or f"example.{block.language}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block.code, "utf-8")
    return path


def _follow_blocks(page, cli):
    blocks = blocks_of(page)
    commands = "".join(block.code for block in blocks if block.language in ("sh", "console"))
    for block in blocks:
        path = _save(block)
        if block.language in ("sh", "console"):
            _run_commands(block, cli)
        elif block.language == "python":
            _run_python(block.code, path)
        elif block.language == "c":
            run("gcc", "-std=c99", *STRICT, "-I", "tables", "-fsyntax-only", path)
        elif block.language == "yaml" and block.file.startswith(".github/"):
            for line in re.findall(r"run: pwmopt (.*)", block.code):
                cli(line)
        elif block.language == "yaml" and f"sweep {path}" not in commands:
            cli(f"sweep {path} --strict -j 1")


def follow_page(page, cli):
    """Saves the page's files, runs its commands and compares their output, once for all tests.

    The working folder then has the files that the reader would have.
    """

    def follow(folder):
        with chdir(folder):
            if page.name != "tutorial.md" and page.parent.name != "guides":
                copy_checkout()
            _follow_blocks(page, cli)

    copy_shared(page, follow, ".")
