"""Draws the pictures of the manual. `make figures` runs this script, which draws all of them."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

import canvas
import control_loop
import converters
import timing
import waveform

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]

DIAGRAMS = {
    "control-loop.svg": control_loop.draw,
    "converters.svg": converters.draw,
    "timing.svg": timing.draw,
    "waveform.svg": waveform.draw,
}
# pwmopt draws these pictures itself. The picture's path is added to the end of each command.
COMMANDS = {
    "drive.png": "simulate tables/drive.h5 -o",
    "quarter.png": "plot tables/quarter.h5 --kind angles --kind thd -o",
    "she.png": (
        "solve --angles 5 --she 5,7,11,13 --m 0.8 --modulation-convention phase --all --plot"
    ),
}


def draw(name: str, folder: Path) -> None:
    path = folder.resolve() / name
    if name in DIAGRAMS:
        with canvas.style():
            DIAGRAMS[name]().save(path)
    else:
        command = [sys.executable, "-m", "pwmopt", *shlex.split(COMMANDS[name]), str(path)]
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    known = [*DIAGRAMS, *COMMANDS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the pictures to draw; by default, all of them")
    parser.add_argument("--folder", type=Path, default=HERE, help="where to write the pictures")
    parser.add_argument("--list", action="store_true", help="print the names, and draw nothing")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"there is no picture {unknown[0]}; choose from {', '.join(known)}")
    for name in arguments.names or known:
        print(name)
        if not arguments.list:
            draw(name, arguments.folder)


if __name__ == "__main__":
    main()
