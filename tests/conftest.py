import pytest
from hypothesis import HealthCheck, settings

from tests.parts import measured_data

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public measurement files."""
    return measured_data()
