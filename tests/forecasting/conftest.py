import pytest

from tests.forecasting.panels import run


@pytest.fixture(scope="module")
def base():
    return run()
