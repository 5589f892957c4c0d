"""Loggers and rigs that keep working through a service, and the check of what became of their samples."""

import asyncio
import random
from contextlib import AsyncExitStack, suppress

import httpx
import numpy as np

from rainstream.client import AsyncClient, ServiceError
from rainstream_kernels import Count, Drive, Grid, Waveform
from tests import reference
from tests.faults.proxy import Proxy

GRID = {"lower": -5.0, "upper": 5.0, "classes": 32}
PATIENCE = 60  # Seconds. It only bounds a failure.
_TICK = 0.02
RATE, WINDOW = 100, 30
_CLOCK = {"sample_rate": RATE, "start_time": "2026-01-01T00:00:00Z"}


def noise(shape, seed):
    """Nearly every sample of it changes the count, so none can be lost or doubled unseen."""
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def differences(document, samples):
    """The parts of a count document that are not the reference count of `samples`."""
    matrix, residue = reference.count(samples, **GRID)
    expected = {"counts": matrix.tolist(), "residue": residue}
    expected |= {"samples": len(samples), "missing": int(np.isnan(samples).sum())}
    return [name for name, value in expected.items() if document[name] != value]


def joined_differences(document, samples):
    """The same for a join, in which loops may have the other orientation."""
    matrix, counts = reference.count(samples, **GRID)[0], np.array(document["counts"])
    fitting = np.array_equal(counts + counts.T, matrix + matrix.T)
    return differences(document | {"counts": matrix.tolist()} if fitting else document, samples)


async def patiently(call, *arguments, **options):
    """Repeat a harmless call until it is answered."""
    async with asyncio.timeout(PATIENCE):
        while True:
            try:
                return await call(*arguments, **options)
            except ServiceError as error:
                if not error.temporary:
                    raise
            await asyncio.sleep(_TICK)


class Party:
    """A client behind a proxy of its own. `done` is how far the service has confirmed or fed it."""

    def __init__(self, name, ports, seed):
        self.name, self.proxy, self.chance = name, Proxy(ports, seed), random.Random(seed)
        self.seed, self.stopping, self.problems = seed, False, []


class Logger(Party):
    """It makes rows at its own pace, whether or not they are acknowledged. They feed a combination too."""

    def __init__(self, name, ports, seed, channels):
        super().__init__(name, ports, seed)
        self.ids, self.made = [f"{name}-{number}" for number in range(channels)], 0
        self._table = noise((100_003, channels), seed)
        self._table[self._table > 3] = np.nan

    def rows(self, start, end):
        return self._table[np.arange(start, end) % len(self._table)]

    async def prepare(self, client):
        for id in self.ids:
            await client.create_channel(id, **GRID, window=WINDOW)
        terms = {self.ids[0]: 0.5, self.ids[-1]: -0.75}
        await client.create_channel(f"{self.name}-sum", **GRID, window=WINDOW, combine=terms)

    def loads(self):
        """All that each channel should have, by its id."""
        loads = dict(zip(self.ids, self.rows(0, self.made).T, strict=True))
        first, last = (loads[self.ids[at]].astype(float) for at in (0, -1))
        return loads | {f"{self.name}-sum": 0.5 * first * (len(self.ids) > 1) - 0.75 * last}

    @property
    def done(self):
        return self.link.acknowledged

    async def run(self, client):
        self.link = client.logger(self.ids, stream="run", dtype="f32", connect_timeout=PATIENCE, **_CLOCK)
        async with self.link:
            while not self.stopping:
                start, self.made = self.made, self.made + self.chance.randint(20, 100)
                await self.link.send(self.rows(start, self.made))
                await asyncio.sleep(_TICK)

    async def check(self, client):
        """The run is the join of all windows, and each window has its own rows."""
        for id, samples in self.loads().items():
            wrong = joined_differences(await patiently(client.matrix, id, run="run"), samples)
            start = 0
            for item in (await patiently(client.history, id, by="window"))["items"]:
                own = samples[start : start + (item["samples"] if item["joined"] else RATE * WINDOW)]
                wrong += ["window"] * ((item["samples"], item["max"]) != (len(own), np.nanmax(own)))
                start += len(own)
            if wrong or start < len(samples):
                self.problems.append(f"{id}: wrong run or windows: {', '.join(sorted(set(wrong)))}")


class Laps(Party):
    """It sends one short stream after another, and excludes some of them and takes some back."""

    done = made = 0

    def __init__(self, name, ports, seed):
        super().__init__(name, ports, seed)
        self.ids, self._laps, self._excluded = [f"{name}-0", f"{name}-1"], [], set()
        self.turn = asyncio.Lock()  # While another holds it, no lap is on its way.

    async def prepare(self, client):
        for id in self.ids:
            await client.create_channel(id, **GRID)

    async def run(self, client):
        while not self.stopping:
            async with self.turn:
                await self._lap(client)
            await asyncio.sleep(20 * _TICK)

    async def _lap(self, client):
        self._laps.append(rows := noise((self.chance.randint(50, 200), 2), self.chance.getrandbits(32)))
        options = {"stream": f"{self.name}-{self.done}", "take_over": True, "connect_timeout": PATIENCE}
        async with client.logger(self.ids, **options) as logger:
            await logger.send(rows)
        if self.chance.random() < 0.5:
            lap = self.chance.randint(max(self.done - 3, 0), self.done)
            self._excluded ^= {lap}
            await patiently(client.change_run, None, f"{self.name}-{lap}", excluded=lap in self._excluded)
        self.done += 1

    async def check(self, client):
        for column, id in enumerate(self.ids):
            laps = [(rows[:, column], number in self._excluded) for number, rows in enumerate(self._laps)]
            runs = [(run["samples"], run["max"], run["excluded"]) for run in await patiently(client.runs, id)]
            kept = np.concatenate([[], *(rows for rows, excluded in laps if not excluded)])
            wrong = joined_differences(await patiently(client.matrix, id), kept)
            if wrong or runs != [(len(rows), rows.max(), excluded) for rows, excluded in laps]:
                self.problems.append(f"{id}: wrong laps or exclusions: {', '.join(wrong)}")


class Poster(Logger):
    """A logger that POSTs, and sends the same request again until it is answered."""

    done = 0

    async def run(self, client):
        async with httpx.AsyncClient(
            base_url=client.url, timeout=PATIENCE, verify=False, trust_env=False
        ) as http:
            while not self.stopping or self.done < self.made:
                self.made = max(self.made, self.done + 100)
                with suppress(httpx.TransportError):
                    await self._post(http)
                await asyncio.sleep(2 * _TICK)

    async def _post(self, http):
        answer = await http.post(
            f"/v1/channels/{self.ids[0]}/samples",
            params={"stream": "run", "offset": self.done, "dtype": "f32", **_CLOCK},
            content=self.rows(self.done, self.made).tobytes(),
        )
        if answer.is_success:
            self.done = self.made
        elif answer.json()["code"] == "gap":  # A failover has lost some.
            self.done = answer.json()["offset"]
        else:
            assert answer.status_code == 503, answer.text


class Rig(Party):
    """It plays one drive again and again, and compares every sample with the library's signal."""

    done = made = 0

    def __init__(self, name, ports, seed, waveform):
        super().__init__(name, ports, seed)
        self._waveform = waveform

    async def prepare(self, client):
        matrix, residue = reference.count(noise(8000 if self._waveform else 40_000, self.seed), **GRID)
        count = await client.import_count({**GRID, "counts": matrix, "residue": residue})
        options = {"seed": self.seed, "allow_clipped": True}
        self.id = (await client.create_drive(count=count["id"], waveform=self._waveform, **options))["id"]
        waveform = self._waveform and Waveform(**self._waveform)
        drive = Drive(Count(Grid(**GRID), matrix, residue), waveform=waveform, **options)
        self._signal = drive.signal().take(1 << 20)

    async def run(self, client):
        options = {"offset": 0, "block": 200, "buffer": 600, "take_over": True, "connect_timeout": PATIENCE}
        while not self.stopping:
            blocks = []
            async with client.rig(self.id, **options) as rig:
                async for block in rig:
                    blocks.append(block)
                    self.done += block.size
                    self.made = self.done + options["buffer"]
                    await asyncio.sleep(0 if self.stopping else _TICK)
            if not np.array_equal(np.concatenate(blocks), self._signal):
                self.problems.append(f"{self.name}: the signal differs")


class Traffic(AsyncExitStack):
    """Two loggers on sockets, one that POSTs, one of laps, and two rigs, on the services at `ports`."""

    def __init__(self, ports, name="load", seed=0):
        super().__init__()
        self._url, seed = f"http://127.0.0.1:{ports[0]}", 10 * seed
        self.loggers = [Logger(f"{name}-one", ports, seed, 1), Logger(f"{name}-six", ports, seed + 1, 6)]
        self.poster = Poster(f"{name}-post", ports, seed + 2, 1)
        self.rigs = [
            Rig(f"{name}-points", ports, seed + 3, None),
            Rig(f"{name}-wave", ports, seed + 4, {"sample_rate": 100, "frequency": 8}),
        ]
        self.laps, self.problems = Laps(f"{name}-laps", ports, seed + 5), []
        self.writers = [*self.loggers, self.poster]
        self.parties = [*self.writers, *self.rigs]
        self.sent = {}  # The samples of each channel. Others may add theirs.
        self._tasks = []

    async def __aenter__(self):
        self.client = await self.enter_async_context(AsyncClient(self._url))
        for party in (*self.parties, self.laps):
            await party.prepare(self.client)
            await self.enter_async_context(party.proxy)
            client = await self.enter_async_context(AsyncClient(f"http://127.0.0.1:{party.proxy.port}"))
            self._tasks.append(asyncio.create_task(party.run(client)))
        self.push_async_callback(self._abandon)
        await asyncio.sleep(0)
        await self.flowing()
        return self

    async def _abandon(self):
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def until(self, condition, what):
        deadline = asyncio.get_running_loop().time() + PATIENCE
        while not condition():
            for task in self._tasks:
                if task.done():
                    task.result()
            assert asyncio.get_running_loop().time() < deadline, f"waited in vain until {what}"
            await asyncio.sleep(0.005)

    async def flowing(self, parties=None):
        """Wait until every party has got past all that it has made or buffered by now."""
        for party, mark in [(party, party.made) for party in parties or self.parties]:
            await self.until(lambda party=party, mark=mark: party.done > mark, f"{party.name} goes on")

    async def finish(self):
        """Let every party end, and list all that is not exact."""
        await self.flowing()
        for party in (*self.parties, self.laps):
            party.stopping = True
        await asyncio.wait_for(asyncio.gather(*self._tasks), PATIENCE)
        for logger in self.writers:
            self.sent |= logger.loads()
        for party in (*self.writers, self.laps):
            await party.check(self.client)
        problems = [problem for party in (self, *self.parties, self.laps) for problem in party.problems]
        for id, samples in self.sent.items():
            if wrong := differences(await patiently(self.client.matrix, id), samples):
                problems.append(f"{id}: wrong {', '.join(wrong)}")
        for rig in self.rigs:
            if (state := (await patiently(self.client.drive, rig.id))["state"]) != "finished":
                problems.append(f"{rig.name}: the drive is {state}")
        return problems
