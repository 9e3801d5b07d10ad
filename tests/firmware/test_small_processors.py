"""The generated C with a 16-bit int and a separate program memory, on a simulated AVR."""

import re
from pathlib import Path

import pytest

import pwmopt
from tests.support.compilers import avr_gcc, on_host_and_avr
from tests.support.configs import LOSS_LIMITED_MACHINE
from tests.support.manual import block_with
from tests.support.shared_files import shared_table, sweep_shipped_config
from tests.support.tools import ROOT, STRICT, run


@pytest.fixture
def example():
    Path("example.c").write_text(block_with("c", "quick.h"))


def test_the_manuals_example_and_table_run_from_program_memory(example):
    sweep_shipped_config("quick", ".")
    host, avr = on_host_and_avr("atmega1284p", "-DQUICK_PROGMEM=1")
    assert avr == host and host[0][0] == "0" and len(set(host)) > 80


@pytest.mark.parametrize("kind", ["u32", "u16", "float"])
def test_a_walk_in_ram_equals_the_hosts(example, kind):
    options = {"P": 7, "she": [5, 7], "m_min": 0.45, "m_max": 0.9, "prefix": "quick"}
    pwmopt.export_table(sweep_shipped_config("quick"), "c-header", "quick.h", type=kind, **options)
    if kind == "float":
        text = Path("example.c").read_text()
        Path("example.c").write_text(text.replace("785000U", "0.785f"))
    host, avr = on_host_and_avr("atmega1284p", scale="16777216.0f" if kind == "float" else "1U")
    assert avr == host and host[0][0] == "0" and len(set(host)) > 12


def test_rows_beyond_64_kb_of_program_memory_are_read(example, tables):
    options = {"prefix": "quick", "split": True, "type": "u16"}
    pwmopt.export_table(tables["half"], "c-header", "quick.h", **options)
    filler = "const char filler{0}[32000] __attribute__((progmem, used)) = {{{0}}};\n"
    Path("filler.c").write_text("".join(map(filler.format, (1, 2, 3))))
    host, avr = on_host_and_avr("atmega2560", "-DQUICK_PROGMEM=1", "filler.c")
    address = re.search(r"(\w+) \w quick_angles", run("avr-nm", "walk.elf").stdout)[1]
    assert avr == host and len(set(host)) > 40 and 0x10000 < int(address, 16) < 0x40000


@pytest.mark.parametrize(("kind", "in_flash"), [("u32", 1), ("u16", 0), ("float", 1)])
@pytest.mark.slow
def test_the_modulator_gives_the_hosts_edges(kind, in_flash):
    options = {"prefix": "pwm", "type": kind, "N": None if in_flash else [7, 11, 21]}
    pwmopt.export_table(ROOT / "tables/drive.h5", "c-header", "pwm.h", **options)
    program = ROOT / "tests/support/c/small_drive.c"
    host, avr = on_host_and_avr("atmega1284p", f"-DPWM_PROGMEM={in_flash}", program=program)
    assert avr == host and host[0][0] == "0" and len(set(host)) == 31


@pytest.mark.slow
def test_under_a_loss_limit_the_modulator_gives_the_hosts_edges_too():
    table = shared_table("loss_ipm", LOSS_LIMITED_MACHINE)
    pwmopt.export_table(table, "c-header", "pwm.h", prefix="pwm")
    program = ROOT / "tests/support/c/small_drive.c"
    host, avr = on_host_and_avr("atmega1284p", "-DPWM_PROGMEM=1", program=program)
    assert avr == host and host[0][0] == "0" and len(set(host)) == 31


def test_a_section_on_avr_must_say_which_memory_it_is(pump):
    pwmopt.export_table(pump, "c-header", m=0.5)
    Path("main.c").write_text('#include <avr/pgmspace.h>\n#include "pump.h"\n')
    error = avr_gcc("atmega328p", "-DPUMP_SECTION=PROGMEM", "-c", "main.c", status=1).stderr
    assert "define PUMP_PROGMEM=1" in error
    in_ram = ['-DPUMP_SECTION=__attribute__((section(".data.pwm")))', "-DPUMP_PROGMEM=0"]
    for flags in (in_ram, ["-DPUMP_PROGMEM=1"], ["-DPUMP_PROGMEM=1", "-xc++", "-std=c++11"]):
        assert avr_gcc("atmega328p", *flags, "-c", "main.c").stderr == ""


def test_an_array_that_is_too_large_is_explained_and_the_advice_works(cli):
    sweep_shipped_config("quick")
    export = "export --c-header tables/quick.h5 --layout beta --P 7 -o big.h"
    compile_it = "atmega2560", "-DQUICK_PROGMEM=1", "-fsyntax-only", "-xc", "big.h"
    cli(export)
    first = avr_gcc(*compile_it, status=1).stderr.partition("error: ")[2].splitlines()[0]
    assert "quick_beta has 61,152 bytes, and avr-gcc allows 32,767" in first
    assert "export fewer rows" in first and "leave out --layout beta" in first
    run("gcc", *STRICT, *compile_it[1:])
    cli(f"{export} --she none")
    avr_gcc(*compile_it)
    assert "AVR limits" not in Path("big.h").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("rows", [2047, 2048])
def test_the_hint_names_just_the_arrays_that_a_compiler_refuses(rows):
    """With four angles of four bytes, 2,048 rows are one byte over the limit of GCC."""
    m = {"start": 0.5, "stop": 0.6, "num": rows}
    keys = {"P": 3, "alpha": 0, "frequency": 50, "modulation_index": m}
    table = pwmopt.run_sweep(keys, jobs=1).table
    compilers = [["avr-gcc"], ["clang", "--target=avr"]]
    for options in ({}, {"type": "u16", "split": True}, {"layout": "beta", "clock": "170 MHz"}):
        pwmopt.export_table(table, "c-header", "a.h", **options)
        for compiler in compilers:
            flags = "-mmcu=atmega2560", "-ffreestanding", "-fsyntax-only", "-xc", "a.h"
            errors = run(*compiler, *flags, status=None).stderr
            refused = re.findall(r"too large.*\n.*?(table_\w+)\[", errors)
            assert set(re.findall(r'"(table_\w+) has', errors)) == set(refused)
            if compiler == ["avr-gcc"] and not options:
                assert refused == (["table_angles"] if rows == 2048 else [])
                assert ("use --type u16" in errors) == bool(refused)


@pytest.mark.slow
def test_a_large_header_from_before_the_hint_is_no_drift(cli):
    keys = "P: 3\nalpha: 0\nmodulation_index: {start: 0.5, stop: 0.6, num: 460}\n"
    Path("a.yaml").write_text(keys + "export: {format: c-header, layout: beta, output: a.h}")
    cli("sweep a.yaml -j 1")
    text = Path("a.h").read_text()
    older, hints = re.subn(r"/\* AVR limits.*?#endif\n\n", "", text, flags=re.S)
    assert hints == 1
    for content, status in ((text, 0), (older, 0), (text.replace("32,767", "1"), 1)):
        Path("a.h").write_text(content)
        cli("sweep a.yaml -j 1 --check", status)
