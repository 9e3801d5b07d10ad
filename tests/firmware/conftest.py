import pytest

from tests.support.configs import THREE_LEVEL_DRIVE
from tests.support.drive_table import DRIVE
from tests.support.rig import Rig
from tests.support.shared_files import shared_table


@pytest.fixture(scope="module")
def rigs(tmp_path_factory):
    """The compiled modulator of a drive, by its number of levels."""
    tables = {2: DRIVE, 3: shared_table("three_level", THREE_LEVEL_DRIVE)}
    return {levels: Rig(table, tmp_path_factory.mktemp("rig")) for levels, table in tables.items()}
