import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from rainstream_kernels import (
    Count,
    Grid,
    ImpossibleCountError,
    Reconstruction,
    check_reconstructible,
    log10_number_of_reconstructions,
    number_of_reconstructions,
    reconstruct_offline,
)
from rainstream_kernels.reconstruction import chance
from tests import reference
from tests.loads import band_count, counted, unit_grid

ALGORITHMS = {
    "online": lambda count, seed: Reconstruction(count, seed).take(10**7),
    "offline": reconstruct_offline,
}
both_algorithms = pytest.mark.parametrize("reconstruct", ALGORITHMS.values(), ids=ALGORITHMS)
both_forms = pytest.mark.parametrize("symmetric", [False, True])


def enumerated(classes, longest, symmetric):
    for (loops, residue), strings in reference.enumerate_counts(classes, longest, symmetric).items():
        yield Count(Grid(0, 1, classes), reference.matrix_of(loops, classes), residue, symmetric), strings


@both_forms
@pytest.mark.parametrize(("classes", "longest"), [(2, 12), (3, 11), (4, 9), (5, 7)])
def test_the_number_of_reconstructions_equals_the_enumeration(classes, longest, symmetric):
    for count, strings in enumerated(classes, longest, symmetric):
        assert number_of_reconstructions(count) == len(strings)


@both_forms
@both_algorithms
def test_every_small_count_gives_one_of_its_strings(reconstruct, symmetric):
    for seed, (count, strings) in enumerate(enumerated(4, 8, symmetric)):
        assert tuple(reconstruct(count, seed).tolist()) in strings


@both_forms
@both_algorithms
def test_all_reconstructions_are_equally_likely(reconstruct, symmetric):
    counts = [pair for pair in enumerated(4, 10, symmetric) if len(pair[1]) >= 6]
    statistic = freedom = seed = 0
    for index in np.random.default_rng(1).choice(len(counts), 16, replace=False):
        count, strings = counts[index]
        draws = range(seed, seed := seed + 25 * len(strings))
        seen = Counter(tuple(reconstruct(count, draw).tolist()) for draw in draws)
        assert set(seen) == set(strings)
        statistic += stats.chisquare(list(seen.values())).statistic
        freedom += len(strings) - 1
    assert 0.001 < stats.chi2.sf(statistic, freedom) < 0.999


def assert_distributed(draws, distribution):
    edges = np.unique(distribution.ppf(np.linspace(0.05, 0.95, 19)))
    seen = np.bincount(np.searchsorted(edges, draws), minlength=edges.size + 1)
    shares = np.diff([0, *distribution.cdf(edges), 1])
    assert stats.chisquare(seen, shares * len(draws)).pvalue > 0.001


@pytest.mark.parametrize(("loops", "slots"), [(1, 500), (3, 30), (5, 2000), (40, 900), (300, 5000), (50, 60)])
def test_jumps_over_empty_slots_have_the_exact_distribution(loops, slots):
    words = chance.seeded(loops)
    draws = [chance.empty_slots(words, loops, slots) for _ in range(30_000)]
    assert_distributed(draws, stats.betabinom(slots - 1, 1, loops))


@pytest.mark.parametrize(("loops", "these", "others"), [(100, 1, 1), (700, 3, 8), (2000, 5000, 9000)])
def test_orienting_symmetric_loops_has_the_exact_distribution(loops, these, others):
    words = chance.seeded(loops)
    draws = [chance.share_of_loops(words, loops, these, others) for _ in range(20_000)]
    assert_distributed(draws, stats.betabinom(loops, these, others))


def test_the_generator_matches_its_published_outputs():
    assert chance.seeded(0)[0] == 0xE220A8397B1DCDAF
    words = np.array([1, 2, 3, 4], dtype=np.uint64)
    for output in (11520, 0, 1509978240, 1215971899390074240):
        assert chance.uniform(words) == ((output >> 11) + 1) / 2**53


def test_our_logarithm_is_accurate():
    for x in [2.0**-53, 1.0, math.sqrt(0.5), *np.exp(np.random.default_rng(0).uniform(-40, 5, 2000))]:
        assert chance.logarithm(x) == pytest.approx(math.log(x), rel=1e-15)


@both_forms
@both_algorithms
@pytest.mark.parametrize("classes", [2, 17, 64, 300])
def test_a_reconstruction_counts_to_its_source(classes, reconstruct, symmetric):
    count = band_count(20_000, classes)
    loops, residue = reference.four_point(
        reconstruct(count.to_symmetric() if symmetric else count, 1).tolist()
    )
    again = Count(count.grid, reference.matrix_of(loops, classes), residue)
    assert again.to_symmetric() == count.to_symmetric() if symmetric else again == count


def test_a_rare_loop_among_very_many_slots_lands_anywhere():
    matrix = np.zeros((4, 4), dtype=int)
    matrix[3, 0], matrix[1, 2] = 200_000, 1
    count, places = Count(unit_grid(0, 3), matrix, [0, 3]), []
    for seed in range(40):
        first = Reconstruction(count, seed)
        points = np.concatenate([first.take(99_999), Reconstruction.restore(first.save()).take(10**6)])
        (place,) = np.flatnonzero(points == 1)
        places.append(place / points.size)
    assert stats.kstest(places, "uniform").pvalue > 0.001


@both_forms
def test_the_points_do_not_depend_on_how_they_are_taken_or_saved(symmetric):
    count = band_count().to_symmetric() if symmetric else band_count()
    rng, reconstruction, blocks = np.random.default_rng(0), Reconstruction(count, 7), []
    while reconstruction.position < reconstruction.length:
        blocks.append(reconstruction.take(int(rng.integers(0, 9))))
        reconstruction = Reconstruction.restore(reconstruction.save())
    assert np.array_equal(np.concatenate(blocks), np.concatenate(list(Reconstruction(count, 7))))
    assert reconstruction.take(5).size == 0
    assert not np.array_equal(np.concatenate(blocks), Reconstruction(count, 8).take(10**6))


def test_an_empty_count_has_one_empty_reconstruction():
    count = counted([], Grid(0, 1))
    assert Reconstruction(count).take(9).size == reconstruct_offline(count).size == 0
    assert number_of_reconstructions(count) == 1


def test_the_logarithm_of_the_number():
    count = band_count()
    assert log10_number_of_reconstructions(count) == pytest.approx(
        math.log10(number_of_reconstructions(count))
    )
    matrix = np.zeros((4, 4), dtype=int)
    matrix[3, 0], matrix[1, 2] = 10**17, 2
    assert log10_number_of_reconstructions(Count(unit_grid(0, 3), matrix, [0, 3])) == pytest.approx(
        34 - math.log10(2)
    )


@pytest.mark.parametrize(
    ("loop", "residue", "cell", "point"),
    [
        ((0, 3), [1, 2], (0, 3), None),
        ((1, 2), [0, 3], (1, 2), None),  # A standing loop needs a falling branch.
        ((1, 2), [], (1, 2), None),
        (None, [0, 1, 3], None, 1),
        (None, [0, 2, 2], None, 2),
        (None, [0, 2, 1, 3], None, 1),
        (None, [2], None, 0),
    ],
)
def test_an_impossible_count_is_named(loop, residue, cell, point):
    count = Count(unit_grid(0, 3), reference.matrix_of([loop] if loop else [], 4), residue)
    for attempt in (check_reconstructible, Reconstruction, reconstruct_offline):
        with pytest.raises(ImpossibleCountError) as caught:
            attempt(count)
        assert (caught.value.cell, caught.value.residue_index) == (cell, point)
    assert number_of_reconstructions(count) == 0
