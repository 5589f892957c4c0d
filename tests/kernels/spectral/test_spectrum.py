import math

import FLife
import numpy as np
import pytest
from scipy import special

from rainstream_kernels import Grid, Reconstruction
from rainstream_kernels.editing import make_playable
from rainstream_kernels.fatigue import SNCurve, damage
from rainstream_kernels.methods import level_crossings
from rainstream_kernels.spectral import Spectrum, count_from_spectrum, spectral_damage
from rainstream_kernels.spectral.kowalewski import trough_peak_shares
from tests.kernels.methods.loads import refused_field

WIDE = Spectrum([0, 50], [2, 2])  # Its RMS is 10.
GRID, CURVE = Grid(-60, 60, 64), SNCurve(10, 1e4, 5)


def test_moments_are_exact_between_coarse_points():
    statistics = WIDE.rms, WIDE.mean_frequency, WIDE.crossing_rate, WIDE.peak_rate, WIDE.irregularity
    assert statistics == pytest.approx((10, 25, 50 / 3**0.5, 50 * 0.6**0.5, 5**0.5 / 3))


@pytest.mark.parametrize("gamma", [0.2, 0.75, 0.999])
def test_classes_hold_what_draws_from_kowalewskis_density_put_there(gamma):
    generator, edges, draws = np.random.default_rng(1), np.linspace(-2, 2.5, 10), 400_000
    amplitudes, means = generator.rayleigh(gamma, draws), generator.normal(0, math.sqrt(1 - gamma**2), draws)
    turns = np.stack((means - amplitudes, means + amplitudes))
    drawn = np.histogram2d(*np.clip(turns, -2, 2.5), bins=(edges, edges))[0]
    shares, beyond = trough_peak_shares(edges, gamma)
    assert (np.abs(drawn - draws * shares) <= 4 * np.sqrt(draws * shares) + 1).all()
    assert shares.sum() == pytest.approx(1)
    assert beyond == pytest.approx(((turns < -2) | (turns > 2.5)).mean(), rel=0.03)


def test_levels_are_crossed_as_rice_says():
    result = count_from_spectrum(WIDE, GRID, duration=100, mean=7)
    crossings = level_crossings(result.count)
    expected = 100 * WIDE.crossing_rate * np.exp(-((crossings.levels - 7) ** 2) / 200)
    np.testing.assert_allclose(crossings.rising, expected, rtol=1e-6)
    assert result.range_density.sum() * GRID.width == pytest.approx(1)


def test_all_three_methods_meet_for_a_single_tone():
    tone = Spectrum([10, 10 + 1e-7], [1e9, 1e9])
    rayleigh = 10 * 100 * 2**2.5 * math.gamma(3.5) / 1e4
    closed = spectral_damage(tone, CURVE, duration=100)
    assert (closed.narrow_band, closed.dirlik) == pytest.approx((rayleigh, rayleigh))
    markov = damage(count_from_spectrum(tone, Grid(-60, 60, 128), duration=100).count, CURVE)
    assert markov.damage == pytest.approx(rayleigh, rel=0.005)


@pytest.mark.parametrize("slope", [3, 5.5, 12])
def test_narrow_band_and_dirlik_are_those_of_flife(slope):
    frequency = np.linspace(0, 100, 4001)
    psd = 9 * np.exp(-((frequency - 8) ** 2) / 8) + np.exp(-((frequency - 60) ** 2) / 50)
    theirs = FLife.SpectralData(input={"PSD": psd, "f": frequency})
    ours = spectral_damage(Spectrum(frequency, psd), SNCurve(10, 1e4, slope), duration=1)
    lives = [
        method(theirs).get_life(C=1e4 * 10**slope, k=slope) for method in (FLife.Narrowband, FLife.Dirlik)
    ]
    assert [1 / ours.narrow_band, 1 / ours.dirlik] == pytest.approx(lives, rel=1e-4)


def test_knee_and_cutoff_follow_the_incomplete_gamma_function():
    def above(amplitude, slope):
        order = 1 + slope / 2
        return (200**0.5 / 22) ** slope * math.gamma(order) * special.gammaincc(order, amplitude**2 / 200)

    curve = SNCurve(22, 1, 5, miner="haibach", cutoff_amplitude=13)
    expected = WIDE.crossing_rate * (above(22, 5) + above(13, 9) - above(22, 9))
    assert spectral_damage(WIDE, curve, duration=1).narrow_band == pytest.approx(expected, rel=1e-9)


def test_a_small_grid_is_reported_in_every_later_result():
    result = count_from_spectrum(WIDE, Grid(-20, 20, 32), duration=100)
    assert result.share_beyond_grid == pytest.approx(WIDE.irregularity * math.exp(-2), rel=0.01)  # Rice
    assert "clipped" in " ".join(damage(result.count, CURVE).assumptions)
    assert "coarse" in " ".join(count_from_spectrum(WIDE, Grid(-999, 999), duration=1).assumptions)


def test_a_drive_reaches_only_as_far_as_the_load_would():
    count = count_from_spectrum(WIDE, Grid(-100, 100, 64), duration=100).count
    playable = make_playable(count).count
    loads = count.grid.centres[Reconstruction(playable, seed=1).take(10**5)]
    assert 35 < np.abs(loads).max() < 50
    assert damage(playable, CURVE).damage == pytest.approx(damage(count, CURVE).damage, rel=0.03)


def test_no_power_gives_no_loops():
    silence = Spectrum([0, 1], [0, 0])
    assert count_from_spectrum(silence, GRID, duration=1).count.loops == 0
    assert spectral_damage(silence, CURVE, duration=1).dirlik == 0


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("frequency", lambda: Spectrum([1], [1])),
        ("frequency", lambda: Spectrum([-1, 1], [1, 1])),
        ("frequency", lambda: Spectrum([2, 1], [1, 1])),
        ("psd", lambda: Spectrum([1, 2], [1])),
        ("psd", lambda: Spectrum([1, 2], [1, -1])),
        ("psd", lambda: Spectrum([1, 2], [1, np.nan])),
        ("duration", lambda: count_from_spectrum(WIDE, GRID, duration=1e300)),
        ("duration", lambda: spectral_damage(WIDE, CURVE, duration=0)),
        ("slope", lambda: spectral_damage(WIDE, SNCurve(1, 1, 500), duration=1)),
    ],
)
def test_impossible_parameters_are_named(field, call):
    assert refused_field(call) == field
