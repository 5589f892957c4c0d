"""Combined channels on a cluster, in a backup, and at a worker's limits."""

import numpy as np
import pytest

from rainstream.client import Client
from rainstream.ledger.settings import NewChannel
from rainstream.store.backup import back_up, restore
from rainstream.store.combinations import declare_channel
from tests.loads import band
from tests.rest import CURVE, GRID, assert_counted, channel, matrix, ok
from tests.services import RedisServer, Service, frame, hello, until_ack
from tests.store.servers import cluster, with_store

pytestmark = pytest.mark.long

ROWS = np.column_stack([band(2000, seed) for seed in range(2)])


def log(client, rows):
    with client.logger(["x", "y"], stream="run", dtype="f64") as logger:
        logger.send(rows)


def test_a_restored_set_is_fed_on_a_cluster(tmp_path):
    file = tmp_path / "backup"
    with cluster(tmp_path / "cluster") as nodes, Service(tmp_path, "--redis-url", nodes[0].url) as service:
        with Client(service.url) as client:
            for id in "xy":
                client.create_channel(id, **GRID)
            client.create_channel("half", **GRID, combine={"x": 0.5})
            made = client.create_set("rose", "rose", ["x", "y"], step=45, channel=GRID)
            log(client, ROWS[:900])
            with_store(nodes[0].url, lambda store: back_up(store.connection, file))
            for node in nodes:
                node.client.flushall()
            with_store(nodes[0].url, lambda store: restore(store.connection, file))
            assert client.sets() == [made]
            log(client, ROWS)
            ok(service.http.post("/v1/channels/x/samples", json=[4, -4]))
            assert_counted(client.matrix("rose.090"), ROWS[:, 1])
            assert_counted(client.matrix("half"), np.r_[ROWS[:, 0] / 2, 2, -2])
            assert client.set_damage("rose", curve=CURVE)["critical"]["samples"] == 2000
            client.delete_set("rose")
            for id in ("x", "half", "y"):
                client.delete_channel(id)
        assert [key for node in nodes for key in node.client.keys("rs:[cs]*")] == []


def test_combinations_leave_room_for_plain_channels(tmp_path):
    with Service(tmp_path, "--limit", f"open_cells={8 * 32**2}") as service, Client(service.url) as client:
        for id in "xyabcd":
            client.create_channel(id, **GRID)
        client.create_set("rose", "rose", ["x", "y"], step=45, channel=GRID)
        with client.logger(["x", "y"]) as first, client.logger(list("abcd")) as second:
            for logger, rows in ((first, ROWS), (second, np.hstack([ROWS, ROWS]))):
                logger.send(rows)
                logger.flush()
            assert client.channel("rose.045")["samples"] == client.channel("d")["samples"] == 2000
            assert "no room" in client.channel("rose.090")["not_fed"]


def test_the_most_combinations_of_an_input_and_of_a_socket(tmp_path):
    inputs, ids = [f"in{n}" for n in range(5)], [f"sum{n:04}" for n in range(4097)]

    async def make(store):
        for number, id in enumerate(ids):
            await declare_channel(store.channels, id, NewChannel(**GRID, combine={f"in{number // 1024}": 1}))

    with (
        RedisServer(tmp_path, "--appendonly", "no") as redis,
        Service(tmp_path, "--redis-url", redis.url) as service,
    ):
        for id in inputs:
            channel(service, id, **GRID)
        with_store(redis.url, make)
        refused = service.http.put("/v1/channels/more", json={"combine": {"in4": 1, "in0": 1}})
        assert refused.json()["code"] == "limit_reached"
        assert service.http.get("/v1/channels/more").status_code == 404
        with service.socket("/v1/ingest") as logger:
            hello(logger, inputs, dtype="f64")
            logger.send(frame(0, np.tile(ROWS[:, :1], 5), "<f8"))
            until_ack(logger, 2000)
            for id in ("in4", ids[0], ids[-2]):
                assert_counted(matrix(service, id), ROWS[:, 0])
            last = ok(service.http.get(f"/v1/channels/{ids[-1]}"))
            assert (last["samples"], "no room" in last["not_fed"]) == (0, True)
