"""Draws the pictures of the manual. `make figures` runs this script, which draws all of them."""

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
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
README_PICTURE = "pump.png"


def run_pwmopt(folder: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "pwmopt", *arguments]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def draw_readme_table(path: Path) -> None:
    """Plots the table of the config that the README shows."""
    readme = (ROOT / "README.md").read_text("utf-8")
    (config,) = re.findall(r"^```yaml file=pump.yaml\n(.*?)^```", readme, re.M | re.S)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pump.yaml").write_text(config, "utf-8")
        run_pwmopt(Path(folder), "sweep", "pump.yaml")
        run_pwmopt(Path(folder), "plot", "tables/pump.h5", "-o", str(path))


def draw(name: str, folder: Path) -> None:
    path = folder.resolve() / name
    if name in DIAGRAMS:
        with canvas.style():
            DIAGRAMS[name]().save(path)
    elif name == README_PICTURE:
        draw_readme_table(path)
    else:
        run_pwmopt(ROOT, *shlex.split(COMMANDS[name]), str(path))


def main() -> None:
    known = [*DIAGRAMS, *COMMANDS, README_PICTURE]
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
