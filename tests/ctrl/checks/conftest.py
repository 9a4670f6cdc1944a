import pytest

from tests.ctrl.checks.support import rack


@pytest.fixture
def healthy():
    with rack() as endpoint:
        yield endpoint
