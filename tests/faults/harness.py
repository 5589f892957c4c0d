"""One Redis and two workers, with proxies between all parties, under one fault after another."""

import asyncio
import random
from collections import Counter
from contextlib import AsyncExitStack
from dataclasses import dataclass

from rainstream.client import AsyncClient
from tests.faults.kinds import KINDS
from tests.faults.mutants import mutant
from tests.faults.proxy import Proxy
from tests.faults.traffic import PATIENCE, Traffic
from tests.services import RedisServer, Service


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
    redis: RedisServer
    workers: list
    store_proxies: list
    clients: list
    traffic: Traffic

    def outage(self):
        """Seconds. Most are short, and some outlast the service's timeouts and leases."""
        return self.longest_outage * self.chance.choice([0.01] * 4 + [0.05] * 3 + [0.3] * 2 + [1])


def schedule(faults, kinds, chance):
    """Shuffled rounds of all kinds, so that even a short run has each."""
    rounds = [chance.sample(kinds, len(kinds)) for _ in range(0, faults, len(kinds))]
    return [kind for kinds in rounds for kind in kinds][:faults]


async def run_faults(
    folder, faults, seed, *, kinds=tuple(KINDS), longest_outage=12, without=None, binary=None, tell=print
):
    """The seed fixes the loads and the order of the faults. It cannot fix how processes interleave."""
    chance, struck = random.Random(seed), Counter()
    variables = mutant(without, folder / "mutant") if without else {}
    async with AsyncExitStack() as stack:
        redis = stack.enter_context(RedisServer(folder / "redis", binary=binary))
        proxies, workers, clients = [], [], []
        for number in range(2):
            proxies.append(proxy := await stack.enter_async_context(Proxy([redis.port])))
            url = f"redis://127.0.0.1:{proxy.port}"
            workers.append(worker := Service(folder / f"worker-{number}", "--redis-url", url, **variables))
            clients.append(await stack.enter_async_context(AsyncClient(worker.url)))
        stack.push_async_callback(_on_each, workers, _end)
        await _on_each(workers, Service.start)
        traffic = await stack.enter_async_context(Traffic([worker.port for worker in workers], seed=seed))
        run = Run(chance, longest_outage, redis, workers, proxies, clients, traffic)
        for number, kind in enumerate(schedule(faults, kinds, chance), 1):
            tell(f"{number} {kind}")
            try:
                await asyncio.wait_for(KINDS[kind](run), PATIENCE + longest_outage)
            except TimeoutError as error:
                raise AssertionError(f"fault {number}, {kind}, struck no live traffic") from error
            struck[kind] += 1
            await traffic.flowing()
        problems = await traffic.finish()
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
