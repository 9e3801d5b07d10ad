"""The header as a file: compilers, conventions, options and refusals."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.compilers import COMPILERS
from tests.support.configs import LOSS_LIMITED_DRIVE, LOSS_LIMITED_MACHINE
from tests.support.oracles import line_amplitudes
from tests.support.players import table_of
from tests.support.shared_files import shared_table
from tests.support.she_tables import fallback_table
from tests.support.tools import ROOT, STRICT, need, run, run_c, slow_except, with_our_path

VARIANTS = {
    "plain": {},
    "narrow": {"type": "u16", "layout": "beta", "clock": "3 MHz"},
    "real": {"type": "float", "layout": "beta", "clock": "170 MHz", "she": []},
    "single": {"m": 0.5},
}
DRIVE = ROOT / "tables/drive.h5"
DRIVE_VARIANTS = {"single": {"type": "u16", "N": 7, "m": 0.5}, "real": {"type": "float"}}


def export_variants(table, variants):
    """Each variant whole and split, and one file that includes them all."""
    for name, options in variants.items():
        pwmopt.export_table(table, "c-header", f"{name}.h", prefix=name, **options)
        pwmopt.export_table(
            table, "c-header", f"{name}2.h", prefix=f"{name}2", split=True, **options
        )
    includes = "".join(f'#include "{name}.h"\n#include "{name}2.h"\n' for name in variants)
    Path("all.c").write_text(includes * 2 + "int main(void) { return 0; }\n")
    return ["all.c", *(f"{name}2.c" for name in variants)]


@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize(
    "kind", ["sector", "quarter", "half", "drive", "machine", "loss", "fallback", "player"]
)
@pytest.mark.slow
def test_headers_compile_clean_as_c99_and_cpp17(tables, traction, kind, compiler):
    if kind == "drive":
        sources = export_variants(DRIVE, DRIVE_VARIANTS)
    elif kind == "machine":
        sources = export_variants(traction, {"one": {"voltage_angle": 90, "type": "float"}})
    elif kind == "loss":
        sources = export_variants(shared_table("loss_ipm", LOSS_LIMITED_MACHINE), {"one": {}})
    elif kind == "fallback":
        sources = export_variants(fallback_table(), {"one": {"type": "u16"}})
    elif kind == "player":
        sources = export_variants(table_of("cascade"), {"one": {"player": True, "type": "float"}})
    else:
        sources = export_variants(tables[kind], VARIANTS)
    extra = ["-O2", "-Wshadow", "-Wdouble-promotion", "-Wundef", "-Wcast-qual"]
    for language in (["-xc", "-std=c99"], ["-xc++", "-std=c++17"]):
        assert run(*COMPILERS[compiler], *language, *STRICT, *extra, "-c", *sources).stderr == ""


def test_each_file_of_the_runtime_compiles_as_it_stands():
    paths = sorted((ROOT / "pwmopt/firmware/c").glob("*/*"))
    assert len(paths) > 10
    for path in paths:
        Path("one.c").write_text(f'#include "{path}"\n')
        for levels in ("-DPWMX_LEVELS=2U", "-DPWMX_LEVELS=3U"):
            assert run("gcc", "-std=c99", *STRICT, "-Wundef", levels, "-c", "one.c").stderr == ""
        if re.search("^#if.*(LOSS_LIMIT|FOLLOWS_CURRENT)", path.read_text(), re.M):
            flags = ["-Wundef", "-DPWMX_LOSS_LIMIT_=1", "-fsyntax-only"]
            assert run("gcc", "-std=c99", *STRICT, *flags, "one.c").stderr == ""


@pytest.mark.slow
def test_misra_finds_only_the_documented_deviations(tables, converter_tables, traction):
    need("cppcheck")
    drive = {"max_switching_frequency": 200, "max_frequency": 100}
    keys = {"levels": 3, "angles": 2, "alpha": 0, "modulation_index": [0.5, 0.51], "drive": drive}
    tables = {
        "half": tables["half"],
        "npc": pwmopt.run_sweep(keys, jobs=1).table,
        "cascade": converter_tables("cascade"),
        "cells": table_of("cascade"),
        "legs": table_of("npc"),
        "machine": traction,
        "loss": shared_table("loss", LOSS_LIMITED_DRIVE),
        "loss_ipm": shared_table("loss_ipm", LOSS_LIMITED_MACHINE),
    }
    found = set()
    for family, kind, split in [
        ("half", "u16", True),
        ("half", "float", False),
        ("drive", "u32", False),
        ("machine", "float", True),
        ("npc", "u32", False),
        ("cascade", "u32", False),
        ("cells", "u32", False),
        ("legs", "float", True),
        ("loss", "u32", False),
        ("loss_ipm", "u32", False),
    ]:
        options = {"type": kind, "split": split, "m_min": 0.5}
        options["player"] = family in ("cells", "legs")
        options["m_max"] = {"machine": 0.69, "loss": 0.9, "loss_ipm": 0.9}.get(family, 0.52)
        pwmopt.export_table(
            tables.get(family, DRIVE), "c-header", "pwm.h", layout="beta", clock=3e6, **options
        )
        if not split:
            Path("pwm.c").write_text('#include "pwm.h"\n')
        flags = ["--addon=misra", "--std=c99", "--platform=unix32", "--enable=style", "-q"]
        # Each set of the user's macros is a whole run. The small headers cover those sets.
        flags += ["-DONE_CONFIGURATION"] if family not in ("half", "cascade") else []
        report = run(
            "cppcheck", *flags, "--template={id} {line} {code}", "pwm.c", env=with_our_path()
        )
        print(report.stdout, report.stderr)
        assert report.stdout == ""
        found |= set(re.findall(r"^(\S+) \d+ ", report.stderr, re.M))
    manual = (ROOT / "docs/firmware.md").read_text()
    listed = re.findall(r"^\| (\d+\.\d+) \|", manual, re.M)
    assert found == {f"misra-c2012-{rule}" for rule in listed}


@pytest.mark.parametrize(("kind", "period", "step"), [("u32", 2**32, 2**-32), ("float", 1, 2**-24)])
def test_a_c_program_reads_back_the_table(table, kind, period, step, tmp_path):
    result = pwmopt.export_table(
        table, "c-header", "p.h", prefix="p", type=kind, layout="beta", clock=170e6
    )
    source = r"""
        #include <stdio.h>
        #include "p.h"
        #define SHOW(array, first, count) \
            for (uint32_t k = 0; k < (count); k++) printf("%.17g ", (double)array[(first) + k]); \
            printf(";")
        int main(void) {
            printf("%zu\n", sizeof p_m_axis + sizeof p_she_orders + sizeof p_tables + sizeof p_rows
                + sizeof p_angles + sizeof p_beta + sizeof p_line_levels + sizeof p_ticks
                + sizeof p_beta_ticks);
            for (const p_table_t *t = p_tables; t < p_tables + P_TABLE_COUNT; t++) {
                for (uint32_t i = 0; i < P_M_COUNT; i++) {
                    const p_row_t row = p_rows[t->first_row + i];
                    const uint32_t instants = 2U * t->pulse_number;
                    printf("%u %.9g %.9g %u %d %u %u;", t->pulse_number,
                        t->alpha / (double)P_ALPHA_ONE, p_m_axis[i] / (double)P_M_ONE,
                        row.valid, row.polarity, row.branch, t->period_ticks);
                    SHOW(p_she_orders, t->first_she, t->she_count);
                    SHOW(p_angles, t->first_angle + i * t->angle_count, t->angle_count);
                    SHOW(p_ticks, t->first_angle + i * t->angle_count, t->angle_count);
                    SHOW(p_beta, t->first_instant + i * instants, instants);
                    SHOW(p_beta_ticks, t->first_instant + i * instants, instants);
                    SHOW(p_line_levels, t->first_instant + i * instants, instants);
                    printf("\n");
                }
            }
            return 0;
        }"""
    size, *lines = run_c(source, tmp_path).splitlines()
    assert f"flash: {int(size):,} bytes of data" in result.notes
    for row, line in zip(table.rows(), lines, strict=True):
        parts = (np.array(part.split(), dtype=float) for part in line.split(";")[:-1])
        head, she, angles, ticks, beta, beta_ticks, levels = parts
        expected = (
            row.pulse_number,
            row.alpha,
            row.m,
            int(row.solved),
            row.polarity,
            max(row.branch, 0),
        )
        assert head.tolist() == pytest.approx([*expected, 2_833_333], rel=1e-7)
        assert tuple(she) == row.she_orders
        if not row.solved:
            assert not (angles.any() or beta.any())
            continue
        free = row.edges if table.family == "half" else row.edges[1 : len(row.edges) // 2 + 1]
        assert angles / period == pytest.approx(free, abs=len(free) * step)
        assert ticks == pytest.approx(free * 2_833_333, abs=2)
        assert beta / period == pytest.approx(row.beta, abs=len(free) * step)
        assert beta_ticks == pytest.approx(row.beta * 2_833_333, abs=3)
        assert levels.tolist() == row.line_level.tolist()


def test_rounding_beats_the_nearest_count_and_reports_what_is_left(tables):
    options = {"P": 7, "alpha": 90, "she": [5, 7], "m_min": 0.1, "m_max": 0.9}
    notes = pwmopt.export_table(tables["sector"], "c-header", "p.h", type="u16", **options).notes
    stored = re.findall(r"((?:\d+U, ){10})/\* m=([\d.]+) \*/", Path("p.h").read_text())
    worst = {"ours": 0, "nearest": 0}
    for numbers, m in stored:
        row = tables["sector"].row(P=7, alpha=90, she=[5, 7], m=float(m))
        counts = {"ours": np.array(re.findall(r"\d+", numbers), dtype=float)}
        counts["nearest"] = np.rint(row.edges[1:11] * 65536)
        for name, angles in counts.items():
            edges = np.r_[0, angles, 32768 - angles[::-1]] / 65536
            worst[name] = max(worst[name], *np.abs(line_amplitudes(edges, row.polarity, [5, 7])))
    assert len(stored) == 41 and worst["ours"] < 0.6 * worst["nearest"]
    printed = re.search(r"eliminated harmonics ([\d.e-]+)", notes[-1])[1]
    assert float(printed) == pytest.approx(worst["ours"], rel=0.05)


@pytest.mark.parametrize(
    "name", ["3-phase pump", "int", "a*", "wh??at\\", "насос", "Pümpe  (alt)", "_", "-x", "a\nb"]
)
def test_any_table_name_gives_valid_c_with_every_name_prefixed(pump, name, tmp_path):
    (header,) = pwmopt.export_table(Path(pump).rename(f"{name}.h5"), "c-header", "p.h").files
    text = header.read_text()
    prefix = re.search(r"#ifndef (\w+)_PWMOPT_H", text)[1]
    assert run_c(f'#include "p.h"\nint main(void) {{ return {prefix}_OK; }}\n', tmp_path) == ""
    run("gcc", "-xc", "-fkeep-inline-functions", "-c", "p.h", "-o", "p.o")
    symbols = [line.split()[-1] for line in run("nm", "--defined-only", "p.o").stdout.splitlines()]
    names = [
        *re.findall(r"^#define (\w+)", text, re.M),
        *re.findall(r"^(?:typedef \w+|}) (\w+);", text, re.M),
    ]
    names += [symbol for symbol in symbols if "." not in symbol]
    assert len(names) > 35 and all(each.upper().startswith(f"{prefix}_") for each in names)


def test_the_header_keeps_firmware_conventions(pump, tmp_path):
    for kind in ("u32", "u16", "float"):
        pwmopt.export_table(pump, "c-header", type=kind, layout="beta", clock=3e6)
        text = Path("pump.h").read_text()
        code = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
        assert text.isascii() and str(tmp_path) not in text and pwmopt.__version__ not in text
        assert not re.search(r"\bu?int8_t\b|\bdouble\b|malloc|math\.h", text)
        reals = re.findall(r"\d+\.\d*(?:e[-+]\d+)?f?", code)
        assert all(real.endswith("f") for real in reals)
        assert bool(reals) == ("float" in code) == (kind == "float")


def test_integer_types_link_without_floats_heap_or_state(pump):
    pwmopt.export_table(pump, "c-header", split=True)
    run(*COMPILERS["cortex-m0"], "-Os", "-c", "pump.c")
    symbols = [line.split()[-2:] for line in run("arm-none-eabi-nm", "pump.o").stdout.splitlines()]
    assert {name for kind, name in symbols if kind == "U"} <= {"__aeabi_lmul"}
    assert {kind.upper() for kind, _ in symbols} <= {"T", "R", "U"}


@pytest.mark.parametrize("kind", slow_except(["u32", "u16", "float"], "u32"))
def test_the_modulator_needs_no_floats_heap_or_state_and_fits_in_12_kb(kind):
    pwmopt.export_table(DRIVE, "c-header", "d.h", type=kind, split=True)
    names = re.findall(r"drive_modulator_\w+(?=\()", run("gcc", "-E", "d.h").stdout)
    link = ["-Os", "-ffunction-sections", "-nostdlib", "-Wl,--gc-sections,-e,drive_modulator_step"]
    link += ["d.c", "-o", "d.elf"]

    def sizes(functions):
        run(*COMPILERS["cortex-m4"], *link, *(f"-Wl,-u,{name}" for name in functions))
        listing = run("arm-none-eabi-size", "-A", "d.elf").stdout
        return {name: int(size) for name, size in re.findall(r"^\.(\w+) +(\d+)", listing, re.M)}

    run(*COMPILERS["cortex-m0"], *link, *(f"-Wl,-u,{name}" for name in names), "-lgcc")
    helpers = set(re.findall(r"__aeabi_\w+", run("arm-none-eabi-nm", "d.elf").stdout))
    assert all(re.fullmatch(r"__aeabi_(lmul|u?idiv(mod)?|[il]div0)", name) for name in helpers)
    usual = [x for x in names if not x.endswith(("keep_clear", "high_time", "reserve_dead_time"))]
    usual_code, all_sizes = sizes(usual)["text"], sizes(names)
    assert len(usual) == 10 and 3000 < usual_code < 12_000
    assert len(names) == 13 and all_sizes["text"] - usual_code < 500
    assert not {"data", "bss"} & set(all_sizes)


def test_a_split_header_links_once_from_c_and_cpp_and_takes_a_section(pump):
    pwmopt.export_table(pump, "c-header", split=True)
    Path("one.c").write_text('#include "pump.h"\nconst void *one(void) { return pump_tables; }\n')
    Path("two.cpp").write_text(
        '#include "pump.h"\nextern "C" const void *one();\n'
        "int main() { return pump_find_table(9, nullptr, 0, 0) != one(); }\n"
    )
    run("gcc", '-DPUMP_SECTION=__attribute__((section(".pwm")))', "-c", "pump.c", "one.c")
    run("g++", "two.cpp", "one.o", "pump.o", "-o", "linked")
    run(Path("linked").absolute())
    objects = re.findall(r" O (\S+)\s", run("objdump", "-t", "pump.o").stdout)
    assert objects == [".pwm"] * 5


@pytest.mark.parametrize("other", [{"alpha": 150}, {"type": "u16"}, {"prefix": "OPP"}], ids=str)
@pytest.mark.parametrize("split", [False, True])
def test_other_content_under_one_prefix_does_not_compile(pump, other, split):
    same = {"prefix": "opp", "alpha": 90, "split": split}
    copy = shutil.copy(pump, "copy.h5")
    for table, folder, options in ((pump, "pump", {}), (copy, "copy", {}), (pump, "fan", other)):
        pwmopt.export_table(table, "c-header", f"{folder}/opp.h", **same | options)
    compile_with = ["gcc", "-fsyntax-only", *STRICT, "-include", "pump/opp.h", "-xc"]
    run(*compile_with, "copy/opp.h")
    assert "export one of them with --prefix" in run(*compile_with, "fan/opp.h", status=1).stderr
    if split:
        shutil.copy("fan/opp.c", "pump")
        assert "different exports" in run("gcc", "-c", "pump/opp.c", status=1).stderr


def test_the_command_in_the_comment_regenerates_the_same_bytes_elsewhere(pump, cli, monkeypatch):
    Path(pump).rename("my pump.h5")
    cli(
        "export --c-header 'my pump.h5' --P 7 --alpha 150 --she 7,5 --she none --m-min 0.3"
        " --type float --clock 72MHz --frequency 50 --layout beta --prefix Drive --split -o out/d.h"
    )
    first = [Path("out", name).read_bytes() for name in ("d.h", "d.c")]
    Path("other").mkdir()
    shutil.copy("my pump.h5", "other")
    monkeypatch.chdir("other")
    cli(shlex.join(shlex.split(re.search(r"pwmopt (export .*)", first[0].decode())[1])))
    assert [Path(name).read_bytes() for name in ("d.h", "d.c")] == first
    assert b"DRIVE_TABLE_COUNT 2U" in first[0] and b"DRIVE_M_MIN 0.3f" in first[0]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--clock 170MHz --type u16", 2, "overflows a 16-bit timer"),
        ("--clock 170MHz --timer-bits 16", 2, "overflows a 16-bit timer"),
        ("--clock 170MHz --frequency 0.01", 2, "overflows a 32-bit timer"),
        ("--clock 170MHz --frequency 400", 1, "under the table's min_pulse of 30 us"),
        ("--clock 20kHz", 1, "cannot represent"),
        ("--clock 170mHz", 1, "cannot represent"),
        ("--clock 3mH", 2, "is an inductance"),
        ("--prefix 3x", 2, "cannot start a C name"),
        ("--P 5", 2, "has no N = 15"),
        ("--alpha 91", 2, "it has 90, 150"),
        ("--she 11", 2, "has no SHE set"),
        ("--m-min 0.9 --m-max 0.2", 2, "no m is selected"),
        ("--m 0", 1, "no selected row"),
        ("--unit degrees", 2, "applies to csv, json and mat"),
        ("--split -o pump.c", 2, "would overwrite"),
        ("-o pump.h5", 2, "would overwrite"),
    ],
)
def test_a_refused_export_names_the_cause_and_keeps_the_old_header(
    pump, cli, options, status, message
):
    Path("pump.h").write_text("old")
    assert message in cli(f"export --c-header pump.h5 {options}", status).stderr
    assert Path("pump.h").read_text() == "old" and pwmopt.verify_table(pump).ok


def test_u16_is_refused_where_the_pulses_would_vanish_and_ticks_need_a_frequency(cli):
    pwmopt.run_sweep({"P": 11, "alpha": 90, "modulation_index": [0.0005, 0.5], "tau": 0}, jobs=1)
    assert "u16 cannot represent" in cli("export --c-header --type u16", 1).stderr
    assert "ticks need a frequency" in cli("export --c-header --clock 170MHz", 2).stderr
    cli("export --c-header --type u16 --m-min 0.1 --clock 1MHz --frequency 50")


@pytest.mark.slow
def test_the_cmake_rule_builds_and_follows_the_config(tmp_path):
    need("cmake", "make", "gcc")
    shutil.copytree(ROOT / "examples/cmake", "source")
    run("cmake", "-S", "source", "-B", "build", env=with_our_path())
    run("cmake", "--build", "build")
    assert run(tmp_path / "build/drive").stdout == "90 events in 2833333 ticks\n"
    assert "pump.h5" not in run("cmake", "--build", "build").stdout
    config = Path("source/pump.yaml")
    config.write_text(config.read_text().replace("stop: 0.9", "stop: 0.7"))
    run("cmake", "--build", "build")
    run(tmp_path / "build/drive", status=1)
