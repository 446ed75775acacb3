import pytest
from hypothesis import HealthCheck, settings

from tests import support

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public recordings and outside checks that lies beside the project."""
    support.require((support.SHARED / "data").is_dir(), "../shared/data")
    return support.SHARED


@pytest.fixture
def mosquitto(tmp_path):
    with support.Mosquitto(tmp_path) as broker:
        yield broker
