"""The expected local strain damage of a count: the mean over all its reconstructions, by sampling."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels.count import Count
from rainstream_kernels.errors import ImpossibleCountError, whole
from rainstream_kernels.fatigue.material import Material, swt_damage
from rainstream_kernels.fatigue.nesting import Nestings, draw_peak_stresses, nestings
from rainstream_kernels.fatigue.notch import elastic_stress, local_strain_damage_of_signal, notch_assumptions
from rainstream_kernels.fatigue.results import repeats_to_failure
from rainstream_kernels.methods.checks import representable
from rainstream_kernels.methods.doubts import count_warnings
from rainstream_kernels.methods.residue import ResidueMethod, count_assumptions, occupied_cells
from rainstream_kernels.reconstruction.slots import check_residue, slots

MAX_DRAWS = 10_000_000
# Each batch has a random stream of its own, so the result does not depend on which thread takes it.
_BATCH = 16_384


@dataclass(frozen=True, eq=False)
class LocalStrainDamage:
    """The expected damage of one pass, and its share in each cell of the count's matrix.

    `standard_error` is that of the sampling, not the scatter between reconstructions. `samples` is the number
    of nestings that were drawn in all.
    """

    damage: float
    standard_error: float
    repeats_to_failure: float
    by_cell: Floats
    samples: int
    seed: int
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def local_strain_damage(
    count: Count,
    material: Material,
    *,
    notch_factor: float = 1.0,
    residue: ResidueMethod = "repeat",
    seed: int = 0,
    samples: int = 100_000,
    threads: int | None = None,
) -> LocalStrainDamage:
    """The P_SWT damage where the elastic notch stress is load · `notch_factor`.

    Args:
        count: The load's count.
        material: Its stresses are in the unit of the elastic notch stress.
        notch_factor: The elastic notch stress for a load of 1.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
        seed: Of the draws. The same seed gives the same result.
        samples: About so many nestings are drawn, but at least four for each occupied cell.
        threads: One for each core, up to 8, unless given. It changes only the speed.
    """
    seed, samples = whole("seed", seed, 0, 2**64 - 1), whole("samples", samples, 1, MAX_DRAWS)
    threads = min(os.cpu_count() or 1, 8) if threads is None else whole("threads", threads, 1, 256)
    check_residue(count.residue)
    elastic = elastic_stress(count.grid.centres, notch_factor)
    by_cell = _residue_damage(count, material, notch_factor, residue)
    sentences = [*notch_assumptions(notch_factor, residue), *count_assumptions(count, residue)]
    rows, columns, loops = occupied_cells(count.matrix)
    error, drawn = 0.0, 0
    if loops.size:
        sentences.append("Every order of the loops that gives this count is equally likely.")
        lows, highs = np.minimum(rows, columns), np.maximum(rows, columns)
        if count.residue.size:
            _check_slots(count)
        else:
            sentences.append(
                "With no residue, the count is symmetric and its outermost loops start from rest."
            )
            count = count.to_symmetric()
        tables = nestings(count, material, elastic, repeated=residue == "repeat")
        standing = tables.standing_share[lows, highs] if count.symmetric else (rows < columns).astype(float)
        sampler = _Sampler(tables, material, lows, highs, standing, seed, threads)
        with np.errstate(over="ignore"):
            means, errors, drawn = _estimate(sampler, loops, samples)
            by_cell[rows, columns] += loops * means
            error = math.hypot(*(loops * errors))
    with np.errstate(over="ignore"):
        total = representable("material", by_cell.sum())
    return LocalStrainDamage(
        total, error, repeats_to_failure(total), by_cell, drawn, seed, tuple(sentences), count_warnings(count)
    )


def _residue_damage(count: Count, material: Material, notch_factor: float, residue: ResidueMethod) -> Floats:
    """The residue's own cycles, by cell. They are the same in every reconstruction."""
    points = count.residue
    rated = local_strain_damage_of_signal(
        count.grid.centres[points], material, notch_factor=notch_factor, residue=residue
    )
    by_cell = np.zeros(count.matrix.shape)
    np.add.at(by_cell, (points[rated.start_index], points[rated.turn_index]), rated.by_loop)
    return np.triu(by_cell + by_cell.T) if count.symmetric else by_cell


def _check_slots(count: Count) -> None:
    for start, turn in np.argwhere((count.matrix > 0) & (slots(count) == 0))[:1].tolist():
        message = f"cell ({start}, {turn}) holds loops that fit into no residue branch and no larger loop"
        raise ImpossibleCountError(message, cell=(start, turn))


@dataclass(frozen=True, eq=False)
class _Sampler:
    tables: Nestings
    material: Material
    lows: Ints
    highs: Ints
    standing_shares: Floats
    seed: int
    threads: int

    def draw(self, stage: int, draws: Ints) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of one loop's damage, from `draws[i]` nestings of cell i."""
        cells = np.repeat(np.arange(draws.size), draws)
        damages = np.empty(cells.size)

        def fill(first: int) -> None:
            batch = cells[first : first + _BATCH]
            lows, highs, stresses = self.lows[batch], self.highs[batch], np.empty(batch.size)
            stream = np.random.SeedSequence(self.seed, spawn_key=(stage, first)).generate_state(1, np.uint64)
            draw_peak_stresses(self.tables, lows, highs, self.standing_shares[batch], stream, stresses)
            strains = self.tables.strain_amplitudes[highs - lows]
            damages[first : first + _BATCH] = swt_damage(self.material, stresses, strains)

        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(fill, range(0, cells.size, _BATCH)))
        scale = representable("material", damages.max()) or 1.0  # So that squares stay within a float.
        damages /= scale
        means = np.bincount(cells, damages) / draws
        variances = np.bincount(cells, (damages - means[cells]) ** 2) / (draws - 1)
        return means * scale, np.sqrt(variances) * scale


def _estimate(sampler: _Sampler, loops: Floats, samples: int) -> tuple[Floats, Floats, int]:
    """The mean damage of a loop of each cell, its standard error, and the number of draws."""
    least = max(2, samples // (8 * loops.size))
    means, deviations = sampler.draw(0, np.full(loops.size, least))
    # Neyman's allocation, from a pilot that is then dropped, because using it twice would bias the mean.
    # The mean's part stands in for scatter that the pilot was too small to see.
    need = loops / loops.max() * (deviations / 2 + means / 20)
    need /= need.max() or 1.0
    spare = max(0, samples - 2 * least * loops.size)
    draws = least + (spare * need / (need.sum() or 1.0)).astype(np.int64)
    means, deviations = sampler.draw(1, draws)
    return means, deviations / np.sqrt(draws), least * loops.size + int(draws.sum())
