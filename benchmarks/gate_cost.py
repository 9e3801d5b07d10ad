"""The size of the player on a Cortex-M, an Arduino Uno and an iCE40.

Needs arm-none-eabi-gcc, arduino-builder, arduino-core-avr, yosys and nextpnr-ice40.
"""

import re

from harness import SCRATCH, code_bytes, heading, show, tool

import pwmopt

COMMON = {
    "objective": "voltage",
    "she_fallback": True,
    "frequency": 50,
    "min_pulse": "20 us",
    "dead_time": "2 us",
    "modulation_index": {"start": 0.11, "stop": 1.1, "step": 0.01},
}
CONVERTERS = {
    "H-bridge, 5 angles": {"phases": 1, "levels": 3, "angles": 5, "she": [3, 5, 7, 9]},
    "3 cells, 3 angles": {"phases": 1, "levels": 7, "angles": 3, "she": [3, 5]},
    "3 NPC legs, 3 angles": {"levels": 3, "angles": 3, "she": [5, 7]},
}


def cortex_bytes(table):
    pwmopt.export_table(table, "c-header", SCRATCH / "pwm.h", prefix="pwm", player=True, split=True)
    functions = [f"player_{name}" for name in ("init", "set", "start", "stop", "next")]
    return code_bytes(["arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m0", "-Os"], functions)


def uno_figures(table):
    library = SCRATCH / "libraries/pwm_pwm"
    notes = pwmopt.export_table(table, "arduino", library, prefix="pwm").notes
    (SCRATCH / "build").mkdir(exist_ok=True)
    report = tool(
        *("arduino-builder", "-compile", "-fqbn", "arduino:avr:uno", "-tools", "/usr/bin"),
        *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
        *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=9"),  # Debian's avr-gcc lacks it
        *("-libraries", library.parent, "-build-path", SCRATCH / "build"),
        library / "examples/Knob/Knob.ino",
    )
    flash, ram = (f"{int(size):,} B" for size in re.findall(r"uses? (\d+) bytes", report))
    return flash, ram, re.search(r"a frequency of up to (.*)", "\n".join(notes))[1]


def ice40_figures(table):
    pwmopt.export_table(table, "verilog", SCRATCH / "pwm.v", prefix="pwm", clock="50 MHz")
    tool("yosys", "-p", "synth_ice40 -top pwm_pwm -json pwm.json", "pwm.v")
    chip = "--hx8k", "--package", "ct256"
    tool("nextpnr-ice40", *chip, "--json", "pwm.json", "--quiet", "--log", "pwm.log")
    log = (SCRATCH / "pwm.log").read_text()
    cells, blocks = (re.search(rf"ICESTORM_{kind}: +(\d+)", log)[1] for kind in ("LC", "RAM"))
    megahertz = float(re.findall(r"Max frequency.*: ([\d.]+) MHz", log)[-1])
    return f"{int(cells):,}", blocks, f"{megahertz:.0f} MHz"


def main():
    uno = "Uno: flash", "RAM", "highest frequency"
    heading("converter", "Cortex-M0: code", *uno, "iCE40: logic cells", "RAM blocks", "clock")
    for name, keys in CONVERTERS.items():
        table = pwmopt.run_sweep(COMMON | keys, output=SCRATCH / "pwm.h5").table
        show(name, f"{cortex_bytes(table):,} B", *uno_figures(table), *ice40_figures(table))


if __name__ == "__main__":
    main()
