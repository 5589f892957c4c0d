"""One Redis or a cluster, and two workers, with proxies between all parties, under many faults."""

import asyncio
import random
from collections import Counter
from contextlib import AsyncExitStack
from dataclasses import dataclass

from rainstream.client import AsyncClient
from rainstream.store.journals import JOURNAL
from tests.faults.kinds import CLUSTER_KINDS, KINDS
from tests.faults.mutants import mutant
from tests.faults.proxy import Proxy
from tests.faults.traffic import PATIENCE, Traffic
from tests.services import RedisServer, Service
from tests.store import servers

# Frequent folds and few windows, so that faults strike those too. Every lap stays a run of its own.
_LIMITS = ("fold_seconds=0.3", "windows=5", "days=2", "runs=100000")


@dataclass
class Report:
    struck: Counter
    counted: int
    played: int
    problems: list


@dataclass
class Run:
    """What a fault can reach. `store_proxies` and `clients` have one entry for each worker."""

    chance: random.Random
    longest_outage: float
    nodes: list
    workers: list
    store_proxies: list
    clients: list
    traffic: Traffic

    @property
    def redis(self):
        return self.nodes[0]

    def journals(self):
        primaries = [
            node.client for node in self.nodes if node.client.info("replication")["role"] == "master"
        ]
        return [key for client in primaries for key in client.scan_iter(f"{JOURNAL.index[:-1]}*")]

    def outage(self):
        """Seconds. Most are short, and some outlast the service's timeouts and leases."""
        return self.longest_outage * self.chance.choice([0.01] * 4 + [0.05] * 3 + [0.3] * 2 + [1])


def schedule(faults, kinds, chance):
    """Shuffled rounds of all kinds, so that even a short run has each."""
    rounds = [chance.sample(kinds, len(kinds)) for _ in range(0, faults, len(kinds))]
    return [kind for kinds in rounds for kind in kinds][:faults]


async def run_faults(
    folder,
    faults,
    seed,
    *,
    kinds=None,
    cluster=False,
    longest_outage=12,
    without=None,
    binary=None,
    tell=print,
):
    """The seed fixes the loads and the order of the faults. It cannot fix how processes interleave."""
    chance, struck = random.Random(seed), Counter()
    faults_of = CLUSTER_KINDS if cluster else KINDS
    variables = mutant(without, folder / "mutant") if without else {}
    async with AsyncExitStack() as stack:
        if cluster:
            nodes = stack.enter_context(servers.cluster(folder, spare=3))
            for primary, replica in zip(nodes, nodes[3:], strict=False):
                servers.replicate(nodes, replica, primary)
        else:
            nodes = [stack.enter_context(RedisServer(folder / "redis", binary=binary))]
        proxies, workers, clients = [], [], []
        for number in range(2):
            proxies.append(proxy := await stack.enter_async_context(Proxy([nodes[0].port])))
            store = [nodes[0].url, "--wait-replicas", 1] if cluster else [f"redis://127.0.0.1:{proxy.port}"]
            options = ["--redis-url", *store, *(word for limit in _LIMITS for word in ("--limit", limit))]
            workers.append(worker := Service(folder / f"worker-{number}", *options, **variables))
            clients.append(await stack.enter_async_context(AsyncClient(worker.url)))
        stack.push_async_callback(_on_each, workers, _end)
        await _on_each(workers, Service.start)
        traffic = await stack.enter_async_context(Traffic([worker.port for worker in workers], seed=seed))
        run = Run(chance, longest_outage, nodes, workers, proxies, clients, traffic)
        for number, kind in enumerate(schedule(faults, kinds or list(faults_of), chance), 1):
            tell(f"{number} {kind}")
            try:
                await asyncio.wait_for(faults_of[kind](run), PATIENCE + longest_outage)
            except TimeoutError as error:
                raise AssertionError(f"fault {number}, {kind}, struck no live traffic") from error
            struck[kind] += 1
            await traffic.flowing()
        problems = await traffic.finish()
        await traffic.until(lambda: not run.journals(), "no journal is left")
        problems += [
            f"{worker.folder.name}: logged a traceback" for worker in workers if "Traceback" in worker.log
        ]
        played = sum(rig.done for rig in traffic.rigs)
        return Report(struck, sum(map(len, traffic.sent.values())), played, problems)


async def _on_each(workers, action):
    """In threads, since the proxies must go on meanwhile."""
    await asyncio.gather(*(asyncio.to_thread(action, worker) for worker in workers))


def _end(worker):
    if worker.process:
        worker.kill()
        worker.__exit__()
