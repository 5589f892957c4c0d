"""The mathematics of Rainstream: arrays in, arrays out."""

from rainstream_kernels._compiling import log_compiling
from rainstream_kernels.count import Count
from rainstream_kernels.counting.counter import CounterBank, RainflowCounter
from rainstream_kernels.drive.plan import Drive, DriveReport
from rainstream_kernels.drive.signal import DriveSignal
from rainstream_kernels.drive.waveform import Waveform
from rainstream_kernels.errors import ImpossibleCountError, OutOfRangeError, ParameterError
from rainstream_kernels.grid import Grid
from rainstream_kernels.reconstruction.offline import reconstruct_offline
from rainstream_kernels.reconstruction.online import Reconstruction
from rainstream_kernels.reconstruction.slots import (
    check_reconstructible,
    log10_number_of_reconstructions,
    number_of_reconstructions,
)

__all__ = [
    "Count",
    "CounterBank",
    "Drive",
    "DriveReport",
    "DriveSignal",
    "Grid",
    "ImpossibleCountError",
    "OutOfRangeError",
    "ParameterError",
    "RainflowCounter",
    "Reconstruction",
    "Waveform",
    "check_reconstructible",
    "log10_number_of_reconstructions",
    "number_of_reconstructions",
    "reconstruct_offline",
]

log_compiling()
