"""The FMU as a file: its bytes, its sources, and the commands that write and check it."""

import hashlib
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from fmpy.validation import validate_fmu

import pwmopt
from pwmopt.export.fmu.packing import pack
from tests.support.config_text import drive_config
from tests.support.configs import THREE_LEVEL_DRIVE
from tests.support.drive_table import DRIVE
from tests.support.fmu import Instance, shared_fmu
from tests.support.shared_files import shared_table
from tests.support.tools import ROOT, SANITIZERS, STRICT, file_names, run, with_our_path

FEW_ROWS = "--N 7 --N 13 --m-min 0.59 --m-max 0.61"


@pytest.fixture(autouse=True)
def _drive_table(_in_a_scratch_folder):
    shutil.copy(DRIVE.path, "d.h5")


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repack(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.mkdir("sources")
        for name, content in files.items():
            archive.writestr(name, content)


def test_it_holds_the_header_that_is_flashed(cli):
    cli(f"export --fmu --c-header d.h5 --source-only --type u16 --prefix pump {FEW_ROWS}")
    files = members("d.fmu")
    assert files["sources/modulator.h"] == Path("d.h").read_bytes()
    assert b'modelIdentifier="pump"' in files["modelDescription.xml"]
    assert not [name for name in files if name.startswith("binaries")]


def test_the_same_table_gives_the_same_bytes_and_another_guid_for_other_rows(cli):
    Path("other").mkdir()
    shutil.copy("d.h5", "other")
    cli(f"export --fmu d.h5 --source-only {FEW_ROWS}")
    printed = cli(f"export --fmu other/d.h5 --source-only {FEW_ROWS} -o -").stdout_bytes
    assert printed == Path("d.fmu").read_bytes()
    pwmopt.export_table("d.h5", "fmu", "one.fmu", source_only=True, N=7, m=0.6)
    descriptions = (members(name)["modelDescription.xml"] for name in ("d.fmu", "one.fmu"))
    assert len({re.search(rb'guid="(.*)"', text)[1] for text in descriptions}) == 2


def test_the_archive_uses_deflate_and_its_bytes_are_fixed():
    files = {f"binaries/{size}": b"x" * size for size in (0, 65535, 65536)} | {"a": b"text"}
    Path("a.zip").write_bytes(pack(files))
    assert members("a.zip") == files
    with zipfile.ZipFile("a.zip") as archive:
        assert {entry.compress_type for entry in archive.infolist()} == {zipfile.ZIP_DEFLATED}
    assert hashlib.sha256(pack(files)).hexdigest().startswith("ea93b79427f7")


def test_without_a_compiler_it_has_only_sources_and_says_so(cli, monkeypatch):
    cli(f"export --fmu d.h5 --source-only {FEW_ROWS} -o sources.fmu")
    monkeypatch.setenv("CC", "false")
    assert "--source-only exports" in cli(f"export --fmu d.h5 {FEW_ROWS}", 1).stderr
    assert not Path("d.fmu").exists()
    monkeypatch.delenv("CC")
    monkeypatch.setenv("PATH", "")
    assert (
        "sources only: a binary needs a C compiler" in cli(f"export --fmu d.h5 {FEW_ROWS}").stdout
    )
    assert Path("d.fmu").read_bytes() == Path("sources.fmu").read_bytes()


def test_an_fmu_needs_a_drive(cli, pump):
    assert "has no gears and no modulator" in cli("export --fmu pump.h5", 2).stderr
    keys = {"angles": 2, "alpha": 0, "modulation_index": 0.8, "export": [{"format": "fmu"}]}
    with pytest.raises(pwmopt.InputError, match="only a drive has"):
        pwmopt.run_sweep(keys)
    assert "applies to fmu, not csv" in cli("export --csv d.h5 --source-only", 2).stderr
    assert file_names(".") == ["d.h5", "pump.h5"]


def test_it_is_not_printed_on_a_terminal(cli, monkeypatch):
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.isatty", lambda self: True)
    printed = cli(f"export --fmu d.h5 --source-only {FEW_ROWS} -o -", 2)
    assert "an FMU is not text" in printed.stderr and not printed.stdout


def test_it_replaces_its_own_file_but_no_other_fmu_and_no_table(cli):
    export = f"export --fmu d.h5 --source-only {FEW_ROWS}"
    for _ in range(2):
        cli(export)
    repack("d.fmu", {"modelDescription.xml": b'<fmiModelDescription generationTool="Other"/>'})
    assert "an FMU that was made elsewhere" in cli(export, 2).stderr
    assert "would overwrite" in cli(f"{export} -o d.h5", 2).stderr


@pytest.mark.slow
def test_check_looks_at_the_sources_and_not_at_the_binaries(cli, monkeypatch):
    small = {"pulse_number": "[5]", "modulation_index": "[0.3, 0.6]"}
    Path("a.yaml").write_text(drive_config(**small, export="[{format: fmu, output: a.fmu}]"))
    cli("sweep a.yaml -j 1")
    files = members("a.fmu")
    (binary,) = (name for name in files if name.startswith("binaries/"))
    monkeypatch.setenv("CC", "false")
    repack("a.fmu", files | {binary: b"other", "binaries/win64/a.dll": b"added"})
    cli("sweep a.yaml -j 1 --check")
    repack("a.fmu", files | {"sources/fmu.c": files["sources/fmu.c"].swapcase()})
    assert "a.fmu: differs" in cli("sweep a.yaml -j 1 --check", 1).output
    Path("a.fmu").write_bytes(b"PK\3\4 damaged")
    assert "a.fmu: differs" in cli("sweep a.yaml -j 1 --check", 1).output
    Path("a.fmu").unlink()
    assert "a.fmu: missing" in cli("sweep a.yaml -j 1 --check", 1).output


def test_a_table_name_with_special_characters_stays_text():
    table = Path("d.h5").rename("""<é> & "x" %s ??' {{ y }}*.h5""")
    pwmopt.export_table(table, "fmu", "x.fmu", source_only=True, N=7, m=0.6)
    assert validate_fmu("x.fmu") == []
    shutil.unpack_archive("x.fmu", format="zip")
    run("gcc", "-std=c99", *STRICT, "-fsyntax-only", "sources/fmu.c")


def test_no_prefix_can_give_the_header_a_name_of_the_wrapper():
    sources = {path.name: path.read_text() for path in (shared_fmu(DRIVE) / "sources").iterdir()}
    endings = tuple(set(re.findall(r"\b(?:pwm|PWM)(_\w+)", sources.pop("modulator.h"))))
    code = re.sub(r'/\*.*?\*/|".*?"', "", "".join(sources.values()), flags=re.S)
    names = re.findall(r"(?<![.>])\b(?!pwm_|PWM_)\w+", code)
    assert not {name for name in names if name.endswith(endings)}


@pytest.mark.slow
def test_the_sources_build_alone_with_a_function_prefix_and_survive_extreme_values():
    sources = shared_fmu(shared_table("three_level", THREE_LEVEL_DRIVE)) / "sources"
    flags = ["-std=c99", *STRICT, "-DFMI2_FUNCTION_PREFIX=first_", "-I", sources]
    run("clang", *flags, "-fsyntax-only", sources / "fmu.c")
    checks = [*SANITIZERS, "-fsanitize=float-cast-overflow,float-divide-by-zero"]
    run("gcc", *flags, *checks, ROOT / "tests/support/c/fmu_extremes.c", "-o", "extremes")
    accepted, refused = map(int, run(Path("extremes").absolute()).stdout.split())
    assert accepted > 100 and refused > 100


@pytest.mark.slow
def test_fmpy_builds_the_binary_from_the_sources(cli):
    cli(f"export --fmu d.h5 --source-only --type float --prefix fmu {FEW_ROWS}")
    build = [sys.executable, "-m", "fmpy", "compile", "--all-warnings", "--warning-as-error"]
    run(*build, "d.fmu", env=with_our_path())
    shutil.unpack_archive("d.fmu", "built", format="zip")
    instance = Instance(Path("built").absolute()).start()
    assert len(instance.play(400, frequency=50, m=0.6).ticks[0]) in range(51, 55)
