"""Synthetic measurement files for the tutorials and the demo. Each function gives file names and text."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

Files = Iterator[tuple[str, str]]
Floats = NDArray[np.float64]


def laps(generator: np.random.Generator) -> Files:
    """A minute each of one wheel's forces. Laps 5 and 6 are on rough road, and lap 3 has a spike in Fz."""
    rate, rows = 200, 12_000
    for number, roughness in enumerate((1.0, 0.95, 1.0, 1.05, 1.5, 1.6), 1):
        # A body mode at 1.5 Hz and a wheel mode at 12 Hz, on a road whose roughness varies.
        road = roughness * np.interp(np.linspace(0, 11, rows), np.arange(12), generator.uniform(0.6, 1.2, 12))
        forces = [
            static + rms * road * _vibration(generator, rows, rate, ((1.5, 2.0), (12, 1.0)))
            for static, rms in ((0.0, 0.5), (0.2, 0.35), (4.6, 0.7))
        ]
        if number == 3:
            forces[2][7321] = 99.9
        start = np.datetime64("2026-05-12T09:00:00.000") + np.timedelta64(5 * number, "m")
        times = start + np.arange(rows) * np.timedelta64(1000 // rate, "ms")
        text = _rows("{}Z,{:.4f},{:.4f},{:.4f}", times.astype(str), *forces)
        yield f"lap{number}.csv", "time,Fx (kN),Fy (kN),Fz (kN)\n" + text


def bridge(generator: np.random.Generator) -> Files:
    """A week of a girder's strain from Monday on, as TOA5. From Thursday, heavier lorries cross it."""
    day = np.arange(86_400)
    crossing = np.sin(np.linspace(0, np.pi, 9)) ** 2  # A lorry takes eight seconds.
    header = (
        '"TOA5","Bridge","CR1000X","1","synthetic","CPU:girder.CR1X","0","Strain"\n'
        '"TIMESTAMP","RECORD","girder"\n"TS","RN","microstrain"\n"","","Smp"\n'
    )
    days = zip((900, 950, 900, 1100, 1100, 450, 200), (150, 150, 150, 175, 175, 175, 175), strict=True)
    for number, (lorries, usual_peak) in enumerate(days):
        peaks = np.zeros(day.size)
        arrivals = (generator.normal(12.5, 4.5, lorries) * 3600).astype(int) % day.size
        peaks[arrivals] = usual_peak * generator.lognormal(0, 0.2, lorries)
        warmth = 30 * np.sin(2 * np.pi * (day / day.size - 0.375))
        strain = np.convolve(peaks, crossing, "same") + warmth + generator.normal(0, 1, day.size)
        start = np.datetime64("2026-06-01T00:00:00") + np.timedelta64(number, "D")
        text = _rows('"{}",{},{:.1f}', (start + day).astype(str), number * day.size + day, strain)
        yield f"{start.astype('M8[D]')}.dat", header + text.replace("T", " ")


def turbine(generator: np.random.Generator) -> Files:
    """Ten minutes of a wind turbine's bending moments at each wind speed, and how often each speed occurs."""
    rate, rows, speeds = 20, 12_000, np.arange(4, 25, 4)
    seconds = np.arange(rows) / rate
    for speed in speeds:
        turn = np.sin(2 * np.pi * min(0.1 + speed / 120, 0.2) * seconds)
        thrust = min(speed / 12, 12 / speed)
        gusts = [_vibration(generator, rows, rate, ((0.05, 4.0), (mode, 1.0))) for mode in (0.7, 0.3)]
        blade = 8000 * thrust + (200 + 70 * speed) * gusts[0] + 50 * speed * turn
        tower = 60_000 * thrust + (3000 + 400 * speed) * gusts[1]
        text = _rows("{:.2f},{:.1f},{:.1f}", seconds, blade, tower)
        yield f"records/wind{speed}.csv", "time (s),blade (kNm),tower (kNm)\n" + text
    # The share of the time within 2 m/s of each speed, in a Rayleigh distribution of mean 8.5 m/s.
    shares = -np.diff(np.exp(-np.pi / 4 * (np.append(speeds - 2, speeds[-1] + 2) / 8.5) ** 2))
    yield "weights.csv", "file,weight\n" + _rows("wind{}.csv,{:.4f}", speeds, shares)


def _vibration(
    generator: np.random.Generator, rows: int, rate: float, modes: Sequence[tuple[float, float]]
) -> Floats:
    """Noise of RMS 1 through damped modes, each a frequency and a weight."""
    hertz = np.fft.rfftfreq(rows, 1 / rate)
    gain = sum(weight / (1 - (hertz / mode) ** 2 + 0.5j * hertz / mode) for mode, weight in modes)
    load = np.fft.irfft(np.fft.rfft(generator.standard_normal(rows)) * gain, rows)
    return np.asarray(load / load.std())


def _rows(form: str, *columns: NDArray[np.generic]) -> str:
    return "".join(map((form + "\n").format, *(column.tolist() for column in columns)))
