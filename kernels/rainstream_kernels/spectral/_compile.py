"""Compiles the kernels behind a count from a spectrum."""

from rainstream_kernels.grid import Grid
from rainstream_kernels.spectral.expected_count import count_from_spectrum
from rainstream_kernels.spectral.spectrum import Spectrum


def compile_kernels() -> None:
    count_from_spectrum(Spectrum([1, 2], [1, 1]), Grid(-4, 4, 4), duration=1)
