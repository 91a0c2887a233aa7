import pytest

from esmarket.case import read_case
from tests.case.helpers import SIX_BUS


@pytest.fixture(scope="session")
def clean():
    """The six-bus case as read from its tidy files. Tests edit a copy: `clean.checked()`."""
    return read_case(SIX_BUS)
