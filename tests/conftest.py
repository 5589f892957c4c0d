import uuid

import pytest
from hypothesis import HealthCheck, settings

from tests.parts import measured_data
from tests.services import Service

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public measurement files."""
    return measured_data()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One service with the embedded store, shared by the tests that leave it running."""
    with Service(tmp_path_factory.mktemp("shared")) as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def name():
    """An id that no other test uses."""
    return f"t{uuid.uuid4().hex[:12]}"
