"""Compile the kernels, or load them from the cache, before the first sample needs them."""

import numpy as np

from rainstream_kernels import CounterBank, Drive, Grid, RainflowCounter, Waveform
from rainstream_kernels.combining import combine
from rainstream_kernels.counting import digest, digested
from rainstream_kernels.counting.packed_count import pack_count, unpack_count
from rainstream_kernels.counting.samples import KERNEL_DTYPES
from rainstream_kernels.editing import join
from rainstream_kernels.fatigue import _compile as fatigue
from rainstream_kernels.hysteresis import _compile as hysteresis
from rainstream_kernels.methods import _compile as methods
from rainstream_kernels.spectral import _compile as spectral


def compile_kernels() -> None:
    """What the service needs."""
    counter = RainflowCounter(Grid(0, 4, 4), 0, out_of_range="reject")
    counter.push([0.0, 3, 1, 2, 0])
    rules = np.array([digest.rule_of(counter._memory.settings)], digest.RULES)
    for dtype in KERNEL_DTYPES:
        block = digest.digest(np.zeros((1, 1), dtype), rules, np.zeros((1, 0)))
    digested.expand(np.frombuffer(block, np.uint8), np.zeros(1, np.int64), 1, 0, 0.0, 1.0)
    combine([[0.0]], [1.0])
    automatic = RainflowCounter()
    automatic.push([0.0, 3, 1, 2, 0])
    join([unpack_count(pack_count(RainflowCounter.restore(automatic.save()).count()))] * 2)
    Drive(counter.count().to_symmetric(), waveform=Waveform(100, 1)).signal().take(9)
    for package in (methods, fatigue, hysteresis, spectral):
        package.compile_kernels()


def compile_counter() -> None:
    """What the library and the command line need beside that: other samples, many channels, no classes."""
    for dtype in KERNEL_DTYPES:
        RainflowCounter(Grid(0, 4, 4)).push(np.zeros(2, dtype))
    for channels in (2, 8):
        CounterBank([RainflowCounter(Grid(0, 4, 4))] * channels).push(np.zeros((2, channels)))
    fatigue.compile_signals()
