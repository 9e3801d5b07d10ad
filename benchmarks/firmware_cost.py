"""Code size and instruction counts of the C runtime at N = 21, with 255 values of m.

Needs arm-none-eabi-gcc and qemu-system-arm. QEMU logs every instruction that it runs.
"""

import harness  # isort: skip
from itertools import pairwise, product

import pwmopt

BOARD = harness.ROOT / "examples/cortex_m"
MACHINES = {"cortex-m0": "microbit", "cortex-m4": "netduinoplus2"}
FUNCTIONS = (
    "find_table",
    "lookup",
    "edges",
    "line_instants",
    "events",
    "states",
    "next_event",
    "schedule",
)
STEPS = ("lookup", "next_event", "schedule")
PROGRAM = """
#include "pwm.h"
void timer_interrupt(void) {}
__attribute__((noinline)) void mark(void) { __asm__ volatile(""); }
static pwm_pattern_t pattern;
static pwm_schedule_t schedule;
static pwm_event_t event;
int main(void) {
    int failed = 0;
    for (uint32_t m = 51234; m < 1000000; m += 47111) {
        mark(); failed |= pwm_lookup(pwm_tables, m, &pattern);
        mark(); failed |= pwm_next_event(&pattern, (pwm_angle_t)(m * 4099U), &event);
        mark(); failed |= pwm_schedule(&pattern, 16000000, 60000, &schedule);
        mark();
    }
    return failed;
}
"""


def instructions(compiler, machine):
    """The most that each of STEPS takes."""
    (harness.SCRATCH / "count.c").write_text(PROGRAM)
    sources = ["count.c", "pwm.c", BOARD / "board.c"]
    harness.tool(*compiler, "-nostartfiles", "-T", BOARD / "link.ld", *sources, "-o", "count.elf")
    emulator = ["qemu-system-arm", "-M", machine, "-nodefaults", "-display", "none", "-semihosting"]
    harness.tool(
        *emulator, "-singlestep", "-d", "exec,nochain", "-D", "trace.log", "-kernel", "count.elf"
    )
    trace = (harness.SCRATCH / "trace.log").read_text().splitlines()
    marks = [index for index, line in enumerate(trace) if line.endswith(" mark")]
    spans = [stop - start - 1 for start, stop in pairwise(marks) if stop > start + 1]
    return [max(spans[step :: len(STEPS) + 1]) for step in range(len(STEPS))]


def main():
    harness.heading(
        "family", "type", "core", "all code", "without `schedule`", *(f"`{step}`" for step in STEPS)
    )
    for family in ("quarter", "half"):
        axis = {"start": 0.01, "stop": 1.1, "num": 255}
        harness.sweep(
            {"family": family, "P": 7, "alpha": 0, "frequency": 60, "modulation_index": axis}, None
        )
        for kind, (core, machine) in product(("u32", "u16"), MACHINES.items()):
            table, header = harness.SCRATCH / "table.h5", harness.SCRATCH / "pwm.h"
            pwmopt.export_table(table, "c-header", header, prefix="pwm", type=kind, split=True)
            compiler = ["arm-none-eabi-gcc", "-mthumb", f"-mcpu={core}", "-Os"]
            sizes = (
                f"{harness.code_bytes(compiler, names):,} B"
                for names in (FUNCTIONS, FUNCTIONS[:-1])
            )
            harness.show(
                family,
                kind,
                core,
                *sizes,
                *(f"{count:,}" for count in instructions(compiler, machine)),
            )


if __name__ == "__main__":
    main()
