"""The damage error of each spectral method against plain, long simulations of Gaussian signals."""

import time

import numpy as np
from scipy import fft

from rainstream_kernels import Grid
from rainstream_kernels.fatigue import SNCurve, damage
from rainstream_kernels.methods import three_point_loops
from rainstream_kernels.spectral import Spectrum, count_from_spectrum, spectral_damage

SPECTRA = {
    "narrow": Spectrum([45, 55], [1, 1]),
    "wide": Spectrum([1, 100], [1, 1]),
    "two peaks": Spectrum([8, 10, 12, 72, 80, 88], [0, 4, 0, 0, 1, 0]),
    "two far peaks": Spectrum([0.8, 1, 1.2, 72, 80, 88], [0, 40, 0, 0, 0.3, 0]),
    "noise floor": Spectrum([0, 10, 10.5, 100], [1, 1, 0.002, 0.002]),
    "resonance": Spectrum([0, 9.7, 10, 10.3, 100], [0.002, 0.002, 10, 0.002, 0.002], "linear"),
}
SLOPES = (3, 5, 8)
# Twenty-five samples a period of the highest frequency miss a peak by 0.3 % at most, on average.
SAMPLE_RATE, SAMPLES, SIGNALS = 2560, 2**22, 64
DURATION = SAMPLES / SAMPLE_RATE


def simulated_damages(spectrum: Spectrum, generator: np.random.Generator) -> np.ndarray:
    """For each periodic signal and slope, the sum of (amplitude / RMS)^slope over its unbinned loops."""
    frequency = np.arange(int(spectrum.frequency[-1] * DURATION) + 1) / DURATION
    power = np.interp(frequency, spectrum.frequency, spectrum.psd, left=0, right=0) / DURATION
    sums = []
    for _ in range(SIGNALS):
        lines = np.sqrt(power) * (generator.normal(size=power.size) + 1j * generator.normal(size=power.size))
        loads = fft.irfft(lines.astype(np.complex64), SAMPLES)
        amplitudes = three_point_loops(loads).ranges * SAMPLES / 4 / spectrum.rms
        sums.append([(amplitudes**slope).sum() for slope in SLOPES])
    return np.array(sums)


def main() -> None:
    generator, worst = np.random.default_rng(1), 0.0
    print("| Spectrum | Slope | `auto` | `simulation` | `markov` | Narrow-band | Dirlik | Standard error |")
    print("|---|---|---|---|---|---|---|---|")
    times = []
    for name, spectrum in SPECTRA.items():
        grid, counts = Grid(-6 * spectrum.rms, 6 * spectrum.rms, 128), []
        for method in ("auto", "simulation", "markov"):
            began = time.process_time()
            counts.append(count_from_spectrum(spectrum, grid, duration=DURATION, method=method).count)
            times.append(time.process_time() - began)
        for slope, simulated in zip(SLOPES, simulated_damages(spectrum, generator).T, strict=True):
            curve = SNCurve(spectrum.rms, 1, slope)
            closed = spectral_damage(spectrum, curve, duration=DURATION)
            damages = [*(damage(count, curve).damage for count in counts), closed.narrow_band, closed.dirlik]
            errors = np.array(damages) / simulated.mean() - 1
            scatter = simulated.std(ddof=1) / simulated.mean() / np.sqrt(SIGNALS)
            cells = " | ".join(f"{error:+.0%}" for error in errors)
            print(f"| {name} | {slope} | {cells} | {scatter:.1%} |", flush=True)
            worst = max(worst, *np.abs(errors[:2]))
    print(f"A count took {min(times):.1f} to {max(times):.1f} s of CPU time.")
    if worst > 0.1:
        raise SystemExit("a count misses the simulation by more than 10 %")


if __name__ == "__main__":
    main()
