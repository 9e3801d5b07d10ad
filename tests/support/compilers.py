"""The cross compilers, and running a program on a simulated AVR."""

import re
from pathlib import Path

from tests.support.tools import ROOT, STRICT, run

COMPILERS = {
    "gcc": ["gcc"],
    "clang": ["clang"],
    "cortex-m0": ["arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m0"],
    "cortex-m4": ["arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m4", "-mfloat-abi=hard"],
}
WALK = ROOT / "tests/support/c/small_walk.c"


def avr_gcc(chip, *arguments, status=0):
    return run("avr-gcc", f"-mmcu={chip}", "-Os", *STRICT, *arguments, status=status)


def on_host_and_avr(chip, *flags, scale="1U", program=WALK):
    """The status and checksum of each step of the walk, on both."""
    common = ["-std=c99", "-I.", f"-DANGLE_SCALE={scale}", *flags, program]
    run("gcc", *common, *Path().glob("quick.c"), "-o", "host")
    avr_gcc(chip, *common, *Path().glob("quick.c"), "-o", "walk.elf")
    simulated = run("simavr", "-m", chip, "-f", "16000000", "walk.elf")
    outputs = run(Path("host").absolute()).stdout, simulated.stdout + simulated.stderr
    return [re.findall(r"=(\d)([0-9a-f]{8})", output) for output in outputs]
