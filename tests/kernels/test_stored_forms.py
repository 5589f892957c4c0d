"""What format 1 has stored, and the samples that a seed gives. Users depend on both: never edit them."""

import base64
import hashlib

import numpy as np
import pytest

from rainstream_kernels import (
    Drive,
    DriveSignal,
    Grid,
    ParameterError,
    RainflowCounter,
    Reconstruction,
    Waveform,
)

LOAD = [(n * n * 7 + n * 3) % 23 - 11 for n in range(60)]
WAVEFORM = Waveform(200, 20, max_rate=2000, max_acceleration=2e5, rest=1)

COUNTER_AFTER_30_SAMPLES = base64.b64decode(
    "UlNDVAEAAAB8UCIqeAFNj81qAjEUhVOFWgqu7Fokqy7qkBHtwpUP4U7KkJoYAnFmmExaQXwxV32uikzvTTKhF8I537k/kCsJdaaq"
    "0YKuZ2dqqm/ZgJsvM/Y2o66uPQbaG26ttNBeQk8KJYvGGQkMg/QCmeItIstWAHbPfXPhT31qjpvMw1Fbq0tVfHHj/MHdPM8z9gFb"
    "EGlRNLxUeKl0xkBYubaoDiml8tTKUtCLiD+YRh1G7WXUG6/sJ+D7Jujr5gEMzjzCe4n+CRRrEsT38O428q0bENzDunckeaQ+H5Bb"
    "8s/k958fpvkx6VL+B7zdRvM="
)
SIGNAL_AFTER_100_001_SAMPLES = base64.b64decode(
    "UlNEUwEAAAB+VH3SeAGtU01IVGEUfUNKI0hWioWp6ZAiKvosxSzSAaUiXAw6bkKrQZ4/4V+OiaKWQpgEblKo5biwhUUFGiUUzaS2"
    "KCkRWropchGJE1oJSjY63wE5cXkqvc31vHvuOefe5/zQgk9JaUmhJfCnv8yR2WYpvdKtHUiZa3vSEza93GPVC6dyPNmnB+e7Z/UL"
    "h992z1ocMQ/2nV2yT33yjCXF3Mwf/Bg23D+UnTb4RxuuiFvxPeqNztMXZrSh3PiZ0KUJz1i+c20kr+iVL7Gv84zzaPG6sbfvtmvt"
    "oeNGx5fwp+39josjWTHT1SED4eGJ50YdK7o7scdadqvI9yYyOv58Scq8d9L1y+kN8WSnvwz1dPYtzkRZxvX2+111jiT9ty/Q9H4+"
    "VHWwuNyS6m1vbZ04NveibODS2oe7C9V5X+NPrtpX31eURzwbX06Ly3+saU5nmrdDLd5hc7vqm+qMy82uFsN2KuG4rmfo6Qm2qmbj"
    "2nWjobJ9893mK3eNq2mDYqtsdNc2GLYAq97VtmUwOLnxzlVZadQZAcnaxoagqK50mw13S+BNVobetV9FGOrduLym7VHYo2qwZHiD"
    "NVXVZFVtqsaqGqWqVVX/a23z8RcEq9UerFGqxqpqUzVZ1VRVM1TNUvWEqjmq5tqt2tbHX4B9gm+RO9eeoGh7vq0Hnkj7nZqQ55lH"
    "JgtG733/efXdosrnL+iO2KqHfeEPPcbYF/fgPmPcA3zMw0/q75QPPfYHZj3shzzoIw/6mMf3BIYf84HRB5/noQ8+/JFnu/PQZz2z"
    "efZjjHnkQR950Zcw+DwvYSk/83lfCZv5ww/z/H2wH/tjX8xzX9JjfWke+vCHHvhSn/Uxz/kwDz3uw4/1wEdfwtDn+zNf0sc88pv5"
    "oQ8+5uG32/2kfDv1Y3/kM7vP/95HusdO8+x0H+bjfrw/Y96fMfMZm+2LvpSH/ZjPGHzeV7qvlBd5zPTQhz7ySP7gQx98YOn/HfrS"
    "PPsxhj78pD7fwwxLepyX/RhzPp5HX7qP1Me9oLfdfXbLh5+UB/eS9DGPPvjSvXgf8OHPesCsBz/WY8z6wLudZ33GrI/82A993of7"
    "yId5iW/mz30zDD/2Z8x50Gd96DEf+zJfug/0zfTMfm/b9UM+5IG/NM98xtL+2Af67Ie+NG+2L/c5P/TZn/NL2GzerM/5GEvzZnml"
    "Puszhh/fm/WAwcd9+L74nuiDz/PA0vy/ef4Cs9o+qA=="
)


def count():
    counter = RainflowCounter(Grid(-4, 4, 4), 0.5, scale=2, missing_values=[-11], out_of_range="extend")
    counter.push(LOAD)
    return counter.count()


def digest(samples):
    return hashlib.sha256(samples.tobytes()).hexdigest()[:16]


def test_a_saved_counter_goes_on():
    counter = RainflowCounter.restore(COUNTER_AFTER_30_SAMPLES)
    counter.push(LOAD[30:])
    assert (counter.count(), counter.count().samples) == (count(), 60)
    assert (counter.count().swallowed, counter.count().ends.first) == (None, None)
    assert counter.count().ends.last == count().ends.last


def test_a_seed_gives_the_same_turning_points():
    assert Reconstruction(count(), 1).take(16).tolist() == [7, 8, 0, 6, 3, 6, 3, 16, 3, 6, 0, 19, 5, 19, 1, 8]
    assert digest(Drive(count(), 2**64 - 1, repeats=10**7).signal().take(50_000)) == "2db400bd51f0ce57"
    assert digest(Drive(count().to_symmetric(), 3, repeats=10**7).signal().take(50_000)) == "f0563570d64ac146"


def test_a_seed_gives_the_same_samples_from_the_start_and_from_a_checkpoint():
    samples = Drive(count(), 1, repeats=10**6, waveform=WAVEFORM).signal().take(150_001)
    assert samples[:4].tolist() == [1.0, 0.80901700258255, 0.30901700258255005, -0.30901700258255005]
    assert digest(samples) == "edfb44a2eebfbed5"
    assert np.array_equal(DriveSignal.restore(SIGNAL_AFTER_100_001_SAMPLES).take(50_000), samples[100_001:])


def test_a_newer_format_is_refused():
    with pytest.raises(ParameterError, match="newer"):
        RainflowCounter.restore(COUNTER_AFTER_30_SAMPLES[:4] + b"\3" + COUNTER_AFTER_30_SAMPLES[5:])
