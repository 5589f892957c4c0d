import pytest

from tests.faults.traffic import GRID
from tests.services import Service
from tests.store.servers import debian_redis


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    """Debian's Redis, shared by the tests that leave it as they found it."""
    with debian_redis(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture(scope="session")
def external(redis):
    """A service on that Redis, which could evict at the time of its start."""
    redis.client.config_set("maxmemory-policy", "allkeys-lru")
    with Service(redis.folder, "--redis-url", redis.url) as running:
        redis.client.config_set("maxmemory-policy", "noeviction")
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def channel(external, name):
    external.http.put(f"/v1/channels/{name}", json=GRID).raise_for_status()
    return name
