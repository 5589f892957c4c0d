"""Random numbers that are the same on every machine and in every release, because a rig test must resume.

The generator is xoshiro256** (Blackman and Vigna, "Scrambled Linear Pseudorandom Number Generators").
Everything else uses only + - * / and sqrt, whose results IEEE 754 fixes; libm's logarithm differs between
builds. Any change here changes the samples of stored drives.
"""

import math

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel, leaf
from rainstream_kernels.errors import whole

MAX_SEED = 2**64 - 1


def seeded(seed: int) -> Array:
    """The generator's four words, spread from the seed by SplitMix64."""
    state, words = whole("seed", seed, 0, MAX_SEED), []
    for _ in range(4):
        word = state = (state + 0x9E3779B97F4A7C15) & MAX_SEED
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & MAX_SEED
        word = (word ^ word >> 27) * 0x94D049BB133111EB & MAX_SEED
        words.append(word ^ word >> 31)
    return np.array(words, dtype=np.uint64)


@kernel
def _rotated(word: np.uint64, bits: int) -> np.uint64:
    return word << np.uint64(bits) | word >> np.uint64(64 - bits)


@leaf
def uniform(words: Array) -> float:
    """A multiple of 2^-53 in (0, 1]."""
    a, b, c, d = words[0], words[1], words[2] ^ words[0], words[3] ^ words[1]
    result = _rotated(b * np.uint64(5), 7) * np.uint64(9)
    words[0], words[1], words[2], words[3] = a ^ d, b ^ c, c ^ b << np.uint64(17), _rotated(d, 45)
    return float(np.int64(result >> np.uint64(11)) + 1) * 2.0**-53


@kernel
def _twice_atanh(z: float) -> float:
    """ln((1 + z) / (1 - z)) for |z| < 0.172, where ten terms of the series reach full precision."""
    z2 = z * z
    z4 = z2 * z2
    z8 = z4 * z4
    early = (1 + z2 * (1 / 3)) + z4 * (1 / 5 + z2 * (1 / 7))
    middle = (1 / 9 + z2 * (1 / 11)) + z4 * (1 / 13 + z2 * (1 / 15))
    return 2 * z * (early + z8 * (middle + z8 * (1 / 17 + z2 * (1 / 19))))


@kernel
def logarithm(x: float) -> float:
    """ln x of a positive, normal number."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # Leaves a mantissa between √½ and √2.
    mantissa = float(np.int64(bits - (exponent << 52)).view(np.float64))
    return float(exponent) * 0.6931471805599453 + _twice_atanh((mantissa - 1) / (mantissa + 1))


@leaf
def empty_slots(words: Array, loops: int, slots: int) -> int:
    """How many slots stay empty before the next loop, if `loops` are spread over `slots` uniformly.

    That is the number of failures in trials with the chances loops / places, where `places` starts at
    `loops + slots - 1` and falls by one with each. Long runs are jumped over by thinning: draw a geometric
    jump at the largest chance within a window, and accept it with the true chance's share of that.
    """
    places = start = loops + slots - 1
    while places > loops:
        if places >> 3 < loops:
            if uniform(words) * places <= loops:
                break
        else:
            window = int(min(0.25, 8 / loops) * places)
            fewest = places - window
            jump = logarithm(uniform(words)) / -_twice_atanh(loops / (2.0 * fewest - loops))
            if jump >= window:
                places = fewest
                continue
            places -= int(jump)
            if uniform(words) * places <= fewest:
                break
        places -= 1
    return start - places


@kernel
def _gamma(words: Array, shape: float) -> float:
    """For shape >= 1: Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables"."""
    d = shape - 1 / 3
    while True:
        u, v = 2 * uniform(words) - 1, 2 * uniform(words) - 1
        radius = u * u + v * v
        if not 0 < radius < 1:
            continue
        normal = u * math.sqrt(-2 * logarithm(radius) / radius)
        root = 1 + normal / math.sqrt(9 * d)
        if root <= 0:
            continue
        cube, square, chance = root * root * root, normal * normal, uniform(words)
        if chance < 1 - 0.0331 * square * square or logarithm(chance) < square / 2 + d * (
            1 - cube + logarithm(cube)
        ):
            return d * cube


@kernel
def _beta(words: Array, a: float, b: float) -> float:
    first = _gamma(words, a)
    return first / (first + _gamma(words, b))


@kernel
def share_of_loops(words: Array, loops: int, these: int, others: int) -> int:
    """How many of `loops`, spread uniformly over `these + others` slots, fall into `these`: beta-binomial."""
    if these == 0 or others == 0:
        return loops if others == 0 else 0
    chance, total = _beta(words, float(these), float(others)), 0
    while loops > 32:  # The middle one of `loops` uniform numbers settles half of them.
        rank = (loops + 1) // 2
        middle = _beta(words, float(rank), float(loops + 1 - rank))
        if middle < chance:
            total, loops, chance = total + rank, loops - rank, (chance - middle) / (1 - middle)
        else:
            loops, chance = rank - 1, chance / middle
    for _ in range(loops):
        total += uniform(words) <= chance
    return total
