"""The damage error of the Markov, narrow-band and Dirlik methods against simulated Gaussian signals."""

import numpy as np

from rainstream_kernels import Grid
from rainstream_kernels.fatigue import SNCurve, damage
from rainstream_kernels.methods import three_point_loops
from rainstream_kernels.spectral import Spectrum, count_from_spectrum, spectral_damage

SPECTRA = {
    "narrow": Spectrum([45, 55], [1, 1]),
    "wide": Spectrum([1, 100], [1, 1]),
    "two-peak": Spectrum([8, 10, 12, 72, 80, 88], [0, 4, 0, 0, 1, 0]),
}
SLOPES = (3, 5, 8)
# Forty samples a period of the highest frequency miss a peak by 0.1 % on average.
SAMPLE_RATE, SAMPLES, SIGNALS = 4096, 2**21, 32
DURATION = SAMPLES / SAMPLE_RATE


def simulated_damage(spectrum: Spectrum, generator: np.random.Generator) -> list[float]:
    """The sum of (amplitude / RMS)^slope over the unbinned loops of one periodic signal."""
    frequency = np.fft.rfftfreq(SAMPLES, 1 / SAMPLE_RATE)
    power = np.interp(frequency, spectrum.frequency, spectrum.psd, left=0, right=0) / DURATION
    lines = np.sqrt(power) * (generator.normal(size=power.size) + 1j * generator.normal(size=power.size))
    amplitudes = three_point_loops(np.fft.irfft(lines) * SAMPLES / 2).ranges / 2 / spectrum.rms
    return [float((amplitudes**slope).sum()) for slope in SLOPES]


def main() -> None:
    generator, worst = np.random.default_rng(1), 0.0
    print("| Spectrum | Irregularity | Slope | Markov | Narrow-band | Dirlik | Standard error |")
    print("|---|---|---|---|---|---|---|")
    for name, spectrum in SPECTRA.items():
        runs = np.array([simulated_damage(spectrum, generator) for _ in range(SIGNALS)])
        grid = Grid(-6 * spectrum.rms, 6 * spectrum.rms, 128)
        count = count_from_spectrum(spectrum, grid, duration=DURATION).count
        for slope, simulated in zip(SLOPES, runs.T, strict=True):
            curve = SNCurve(spectrum.rms, 1, slope)
            closed = spectral_damage(spectrum, curve, duration=DURATION)
            errors = np.array([damage(count, curve).damage, closed.narrow_band, closed.dirlik])
            errors = errors / simulated.mean() - 1
            scatter = simulated.std(ddof=1) / simulated.mean() / np.sqrt(SIGNALS)
            cells = " | ".join(f"{100 * error:+.1f} %" for error in errors)
            print(f"| {name} | {spectrum.irregularity:.2f} | {slope} | {cells} | {100 * scatter:.1f} % |")
            worst = max(worst, abs(errors[0]) if name == "narrow" else 0.0)
    if worst > 0.05:
        raise SystemExit("the Markov method misses the simulation of a narrow band, where it should be exact")


if __name__ == "__main__":
    main()
