import pytest

from tests.attended.files import Assessor


@pytest.fixture
def assess(tmp_path):
    return Assessor(tmp_path)
