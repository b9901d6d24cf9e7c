import pytest

from tests.reporting.support import add_alloy


@pytest.fixture
def fitted(lab, tmp_path):
    """A lab with fit 1, whose two validation errors are 4 % and −5 %."""
    add_alloy(lab, tmp_path)
    return lab
