"""A channel that gets only the digests of its samples has the count of the samples themselves."""

import numpy as np
import pytest

from rainstream.ingest.intake import Intake
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.ledger import Stream
from rainstream_kernels import Grid, ParameterError, RainflowCounter
from tests.ledger.in_memory import feed, figures, new_ledger
from tests.loads import band


def random_case(rng):
    """Loads on class edges, plateaus, drifts, spikes and dropouts, with any kind of grid."""
    size, dtype = int(rng.integers(1, 600)), str(rng.choice(["f32", "f64", "i16", "i32"]))
    steps = rng.standard_normal(size)
    samples = [4 * steps, steps.cumsum(), np.round(3 * steps), np.round(steps.cumsum() * 2) / 2][
        rng.integers(4)
    ]
    samples = samples * np.linspace(1, rng.choice([1, 1, 10, 400]), size) + rng.choice([0, 0, 0, 3, 1e4])
    samples = np.round(samples).clip(-30_000, 30_000) if dtype[0] == "i" else samples
    if dtype[0] == "f" and rng.random() < 0.3:
        samples[rng.random(size) < 0.1] = rng.choice([np.nan, np.inf, 1e30])
    options = {"gate": rng.choice([None, 0, 0.5, 1, 2.5]), "scale": rng.choice([1, 1, -0.1, 3])}
    options |= {
        "missing_values": [3] * (rng.random() < 0.2),
        "valid_range": (-9, 9) if rng.random() < 0.2 else None,
    }
    classes = int(rng.choice([2, 5, 32, 300]))
    if rng.random() < 0.4:
        return samples, dtype, options | {"classes": classes}, RainflowCounter(classes=classes, **options)
    grid = {"lower": -16, "upper": 16, "classes": classes, "edge_rule": str(rng.choice(["up", "afnor"]))}
    options |= {"out_of_range": str(rng.choice(["clip", "clip", "extend"]))}
    return samples, dtype, options | grid, RainflowCounter(Grid(**grid), **options)


@pytest.mark.parametrize("seed", range(4))
def test_any_samples_in_any_cuts(seed):
    for case in range(200):
        rng = np.random.default_rng([seed, case])
        samples, dtype, settings, counter = random_case(rng)
        ledger = new_ledger(**settings)
        feed(ledger, Stream("s"), samples, rng.integers(len(samples) + 1, size=rng.integers(12)), dtype)
        counter.push(samples.astype(np.float32) if dtype == "f32" else samples)
        assert figures(ledger.count()) == figures(counter.count()), (case, settings)
        assert ledger.count().ends == counter.count().ends, (case, settings)


@pytest.mark.parametrize("grid", [{}, {"lower": -6, "upper": 6}])
def test_a_turning_point_takes_about_a_byte(grid):
    ledger, load = new_ledger(**grid), band(40_000).astype("<f4")
    ledger.begin(Stream("s"), (0, 0))
    intake = Intake([ledger], "f32")
    for piece in np.split(load, 2):
        intake.receive_rows(intake.offset, memoryview(piece.tobytes()))
        (block,) = intake.take().blocks
    assert len(block) < 100 + np.count_nonzero(np.diff(np.sign(np.diff(load[20_000:]))))


def test_a_damaged_block_is_refused_or_counted_but_never_read_past_its_end():
    ledger, refused = new_ledger(lower=-6, upper=6), 0
    ledger.begin(Stream("s"), (0, 0))
    intake = Intake([ledger], "f64")
    intake.receive_rows(0, memoryview(band(300).tobytes()))
    (block,) = intake.take().blocks
    cut = [block[:end] for end in range(20, len(block))]
    for damaged in cut + [block[:at] + b"\xff" + block[at + 1 :] for at in range(16, len(block))]:
        try:
            assert Blocks([damaged]).loads(range(1), 0, -6, 12 / 64).loads.size <= len(block)
        except ParameterError:
            refused += 1
    assert refused >= len(cut)
