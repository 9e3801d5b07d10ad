"""A known table in a random layout is read right or refused, and never misread."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pwmopt
from pwmopt.config.admittance_file import read_admittance
from pwmopt.firmware.simulate.profile_file import read_profile
from tests.support.angle_tables import read
from tests.support.random_layouts import admittance_file, angle_file, profile_file


def angles(path):
    return [360 * row.angles for row in read(None, path, frequency=50.0).rows]


def admittance(path):
    return read_admittance(path)[0].table[:, :2]


def profile(path):
    return np.transpose(read_profile(path, "line", np.full(1, np.nan))[:3])


@pytest.mark.parametrize(
    ("write", "reader", "seeds", "min_fraction_read"),
    [
        pytest.param(angle_file, angles, range(40), 0.75, marks=pytest.mark.slow),
        pytest.param(angle_file, angles, range(40, 240), 0.8, marks=pytest.mark.slow),
        (angle_file, angles, [51814, 51993, 71658], 0),  # a wrong reading fits these by chance
        (admittance_file, admittance, range(120), 0.97),
        (profile_file, profile, range(120), 0.97),
    ],
)
def test_a_random_layout_is_never_misread(write, reader, seeds, min_fraction_read):
    refused = []
    for seed in seeds:
        name, content, known = write(np.random.default_rng(seed))
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        try:
            found = reader(Path(name))
        except pwmopt.InputError as error:
            refused.append((seed, str(error)))
        else:
            assert [*map(list, found)] == [pytest.approx(row) for row in known.tolist()], seed
    assert len(refused) <= (1 - min_fraction_read) * len(seeds), refused


PIECES = [*"{}[](),;:=\n\n '\"-*/#%.", "12.5", "40", "0", "1e999", "a", "a1", "a2", "m", "f", "t"]
PIECES += [
    "#define ",
    "#if 0\n",
    "#else\n",
    "#undef",
    "=>",
    "...",
    "/*",
    "*/",
    "pi",
    "struct",
    " ms",
]


@pytest.mark.slow
@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=25), st.sampled_from(["c", "m", "py", "txt"]))
def test_any_text_is_read_or_refused_with_its_name(parts, suffix):
    (path := Path(f"a.{suffix}")).write_text("".join(parts))
    for reader in (angles, admittance, profile):
        try:
            assert all(np.isfinite(row).all() for row in reader(path))
        except pwmopt.InputError as error:
            assert path.name in str(error)
