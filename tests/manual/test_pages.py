"""The manual's commands run, and print what it shows."""

import re
import shutil
from pathlib import Path

import pytest

from pwmopt.cli.main import main
from pwmopt.config.export_keys import Export
from pwmopt.config.schema import ConfigFile, DriveKeys, FollowKeys, LimitKeys, LoadKeys
from pwmopt.config.tolerance_keys import ToleranceKeys
from tests.support.follow_page import INSTALL_COMMANDS, copy_checkout, follow_page, is_shown
from tests.support.manual import PAGES, blocks_of, prose_of, pwmopt_lines
from tests.support.tools import ROOT, slow_except

DOCS = ROOT / "docs"
FOLLOWED = {"sh", "console", "yaml", "python", "c"}
# The tests of the other blocks. A diagram has nothing to run.
TESTED_ELSEWHERE = {
    ("simulink-plecs.md", "matlab"),  # tests/export/test_matlab_recipe.py
    ("she-arduino.md", "cpp"),  # test_guides.py
    ("ci.md", "cmake"),  # test_guides.py
    ("table-format.md", "matlab"),  # test_other_platforms.py
    ("cluster.md", "shell-session"),  # test_other_platforms.py
    ("fmu.md", "bat"),  # test_other_platforms.py
    ("modulator-design.md", "mermaid"),
}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=name_of)
def test_a_page_can_be_followed(cli, page):
    follow_page(page, cli)


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        (["a 1.25 %", "b 7", "c 3.1e-09"], True),
        (["a 1.26 %", "...", "c 8.0e-10"], True),
        (["...", "b 7", "..."], True),
        (["a 1.27 %", "..."], False),
        (["...", "b 8", "..."], False),
        (["...", "c 3.1e-05"], False),
        (["a 1.25 %", "b 7"], False),
        (["...", "b 7", "...", "a 1.25 %", "..."], False),
    ],
)
def test_shown_output_must_be_what_is_printed(shown, agrees):
    assert is_shown(shown, ["a 1.25 %", "b 7", "c 3.1e-09"]) == agrees


def test_no_block_is_left_untested():
    for page in PAGES:
        assert "```" not in prose_of(page), f"{page.name} has a block that is not recognised"
        for block in blocks_of(page):
            is_used = block.file and any(block.file in x.code for x in blocks_of(page))
            is_tested = (page.name, block.language) in TESTED_ELSEWHERE
            assert block.language in FOLLOWED or is_tested or is_used, (page.name, block)


def test_the_reader_is_told_the_name_of_each_file_to_save():
    for page in PAGES:
        for block in blocks_of(page):
            assert not block.file or f"`{block.file}`" in prose_of(page), (page.name, block.file)


def test_ci_runs_the_commands_that_install_pwmopt():
    script = (ROOT / ".ci/run").read_text()
    first_block = blocks_of(DOCS / "tutorial.md")[0]
    assert "docs/tutorial.md" in script and first_block.language == "sh"
    assert set(INSTALL_COMMANDS) <= {*script.splitlines(), *first_block.code.splitlines()}


QUICK_EXAMPLES = [name for name in main.commands if name not in ("plot", "report", "bound")]


@pytest.mark.parametrize("command", slow_except(["", *main.commands], "", *QUICK_EXAMPLES))
def test_each_help_has_an_example_that_runs(cli, command):
    copy_checkout()
    if command == "diff":
        for copy in ("tables/pump.h5", "new/pump.h5"):
            Path(copy).parent.mkdir(exist_ok=True)
            shutil.copy("tables/quick.h5", copy)
    lines = pwmopt_lines(cli(f"{command} --help").stdout.partition("Example:")[2])
    assert lines
    for line in lines:
        cli(line)


def test_every_config_key_is_documented():
    page = PAGES[ROOT / "docs/config.md"]
    keys = ConfigFile.model_fields | DriveKeys.model_fields | Export.model_fields
    keys |= LoadKeys.model_fields | LimitKeys.model_fields | FollowKeys.model_fields
    keys |= ToleranceKeys.model_fields
    assert not [key for key in keys if f"`{key}`" not in page]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose_of(page)):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", prose_of(path).lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]
                assert anchor in anchors, f"{page.name}: {anchor}"


def test_the_contents_list_every_page():
    listed = {DOCS / x for x in re.findall(r"\]\(([^)#]*)", PAGES[DOCS / "README.md"])}
    assert not [page for page in PAGES if page.name != "README.md" and page not in listed]
