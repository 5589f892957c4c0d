import math

import numpy as np
import pytest
import rainflow

from rainstream_kernels import Grid
from rainstream_kernels.fatigue import SNCurve, damage
from rainstream_kernels.spectral import Spectrum, count_from_spectrum, spectral_damage
from rainstream_kernels.spectral.spectrum import share_below

FLOOR = Spectrum([0, 20, 21, 200], [1, 1, 0.002, 0.002])


def expected(spectrum, **options):
    return count_from_spectrum(
        spectrum, Grid(-6 * spectrum.rms, 6 * spectrum.rms, 128), duration=3600, **options
    )


def test_a_noise_floor_is_simulated_and_the_markov_count_says_how_far_off_it_is():
    curve, auto, markov = SNCurve(20, 1e6, 5), expected(FLOOR), expected(FLOOR, method="markov")
    assert (auto.method, auto.warnings, auto.count.duration) == ("simulation", (), 3600)
    assert damage(auto.count, curve).damage == pytest.approx(5.21e-4, rel=0.04)  # From plain simulations.
    assert damage(markov.count, curve).damage == pytest.approx(1.35e-4, rel=0.01)
    assert " 0.2" in markov.warnings[0]
    assert spectral_damage(FLOOR, curve, duration=1).warnings


@pytest.mark.long
def test_a_single_tone_has_rayleighs_damage_and_a_seed_repeats_its_count():
    tone = Spectrum([10, 10 + 1e-7], [1e7, 1e7])
    counts = [expected(tone, method="simulation", seed=seed).count for seed in (1, 1, 2)]
    assert counts[0] == counts[1] != counts[2]
    for slope in (3, 8):
        rayleigh = 36_000 * 2 ** (slope / 2) * math.gamma(1 + slope / 2)
        assert damage(counts[0], SNCurve(1, 1, slope)).damage == pytest.approx(rayleigh, rel=0.07)


@pytest.mark.long
def test_two_far_modes_have_the_damage_of_a_plain_simulation():
    spectrum = Spectrum([0.5, 1, 1.5, 36, 40, 44], [0, 16, 0, 0, 0.6, 0])
    frequency, random = np.fft.rfftfreq(2**22, 1 / 1024), np.random.default_rng(1)
    rms = np.sqrt(np.interp(frequency, spectrum.frequency, spectrum.psd, 0, 0) / 4096)
    loads = np.fft.irfft(rms * random.normal(size=2 * rms.size).view(complex)) * 2**21
    turns = loads[1:-1][np.diff(loads)[1:] * np.diff(loads)[:-1] < 0]
    ranges, cycles = np.array(rainflow.count_cycles(turns)).T
    count = expected(spectrum).count
    for slope in (3, 5):
        plain = (cycles * (ranges / 2) ** slope).sum() * 3600 / 4096
        assert damage(count, SNCurve(1, 1, slope)).damage == pytest.approx(plain, rel=0.08)


def test_log_interpolation_is_that_of_many_linear_points():
    frequency, psd = [10, 40, 200, 1000], [1, 16, 16, 3.2]  # The last line falls as 1 / f.
    many = np.geomspace(10, 1000, 20_001)
    fine = Spectrum(many, np.exp(np.interp(np.log(many), np.log(frequency), np.log(psd))))
    log = Spectrum(frequency, psd, "log")
    for name in ("rms", "mean_frequency", "crossing_rate", "peak_rate"):
        assert getattr(log, name) == pytest.approx(getattr(fine, name), rel=1e-6)
    places = np.linspace(0, 1.1, 99)
    np.testing.assert_allclose(share_below(log, places), share_below(fine, places), atol=1e-6)
    assert f"{log.rms:.4g}" in Spectrum(frequency, psd).warnings[0]
    assert not log.warnings + fine.warnings + Spectrum(frequency, psd, "linear").warnings
    assert Spectrum([0, 1, 2], [1, 2, 0], "log").rms == pytest.approx(2.5**0.5)


def test_a_grid_that_spoils_the_damage_is_a_warning():
    wide = Spectrum([0, 50], [2, 2])
    assert "without classes" in count_from_spectrum(wide, Grid(-20, 20), duration=1).warnings[0]
