"""The usual sets of combinations: the planes of a rosette, a load rose, and projections of three loads."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.combining.sums import checked_factors, combine
from rainstream_kernels.errors import ParameterError, finite, positive, whole

Kind = Literal["rosette", "rose", "projections"]


@dataclass(frozen=True)
class Direction:
    """One combination, with a factor for each input. Angles are in degrees.

    `angle` turns from the first input towards the second. `elevation` rises from their plane towards the
    third input, and only projections have one.
    """

    angle: int
    elevation: int | None
    factors: tuple[float, ...]

    @property
    def label(self) -> str:
        """Such as "040", or "040e30" with an elevation."""
        return f"{self.angle:03d}" + ("" if self.elevation is None else f"e{self.elevation:02d}")


@dataclass(frozen=True)
class Directions:
    """A set of combinations of the same inputs. Unless `both_signs`, no two of them are opposite.

    `kind` names the set, and `items` has one `Direction` for each combination.
    """

    kind: Kind
    items: tuple[Direction, ...]
    both_signs: bool = False

    def loads(self, rows: ArrayLike) -> Floats:
        """From the inputs' loads, of shape (rows, inputs), to those of shape (rows, directions)."""
        return combine(rows, [direction.factors for direction in self.items])


def rosette(
    modulus: float, poisson: float, *, layout: int = 45, step: int = 10, strain_factor: float = 1.0
) -> Directions:
    """The normal stress on the planes of a free surface, from the three gauges of a rosette.

    A plane's angle is that of its normal, from the first gauge towards the second. The material is
    isotropic and elastic.

    Args:
        modulus: Young's modulus. The stresses are in its unit.
        poisson: Poisson's ratio.
        layout: 45 for gauges at 0, 45 and 90°, or 60 for gauges at 0, 60 and 120°.
        step: Degrees between the planes. It divides 180.
        strain_factor: The strain that a load of 1 stands for: 1e-6 for microstrain.
    """
    if not -1 < finite("poisson", poisson) <= 0.5:
        raise ParameterError("poisson", f"must be above -1 and at most 0.5, not {poisson}")
    if layout not in (45, 60):
        raise ParameterError("layout", f"must be 45 (0/45/90°) or 60 (0/60/120°), not {layout!r}")
    stiffness = positive("modulus", modulus) * positive("strain_factor", strain_factor)
    # Mohr's circle of strain, as factors of the gauges: (εx + εy) / 2, (εx - εy) / 2 and γ / 2.
    circle = (
        ((0.5, 0.5, -0.5), (0.0, 0.0, 1.0), (0.5, -0.5, -0.5))
        if layout == 45
        else ((1 / 3, 2 / 3, 0.0), (1 / 3, -1 / 3, 1 / math.sqrt(3)), (1 / 3, -1 / 3, -1 / math.sqrt(3)))
    )
    items = []
    for angle in _angles(step, 180):
        cos, sin = _cos_sin(2 * angle)
        factors = [
            stiffness * (centre / (1 - poisson) + (difference * cos + shear * sin) / (1 + poisson))
            for centre, difference, shear in circle
        ]
        if not all(map(math.isfinite, factors)):
            raise ParameterError("modulus", "is too large")
        items.append(Direction(angle, None, tuple(factors)))
    return Directions("rosette", tuple(items))


def load_rose(*, step: int = 10, factors: Sequence[float] = (1, 1), both_signs: bool = False) -> Directions:
    """x · cos(angle) + y · sin(angle), for two loads at right angles.

    Args:
        step: Degrees between the directions. It divides 180.
        factors: x and y are the inputs times these, which bring them to one unit.
        both_signs: Go round the whole circle. Opposite directions differ only by the sign of their means.
    """
    scales = _scales(factors, 2)
    angles = _angles(step, 360 if both_signs else 180)
    items = (Direction(angle, None, _scaled(_cos_sin(angle), scales)) for angle in angles)
    return Directions("rose", tuple(items), both_signs)


def projections(
    *, step: int = 15, factors: Sequence[float] = (1, 1, 1), both_signs: bool = False
) -> Directions:
    """Three loads at right angles, projected on directions that are spread evenly over half a sphere.

    Args:
        step: Degrees between neighbours: 10, 15, 18, 30, 45 or 90. With 15 there are 92 directions.
        factors: The inputs are multiplied by these, which bring them to one unit.
        both_signs: Cover the whole sphere. Opposite directions differ only by the sign of their means.
    """
    scales, items = _scales(factors, 3), []
    if 90 % whole("step", step, 10, 90):
        raise ParameterError("step", f"must divide 90, which {step} does not")
    for elevation in range(0, 91, step):
        radius, height = _cos_sin(elevation)
        on_ring = max(round(360 * radius / step), 1)
        for place in range(on_ring if elevation else on_ring // 2):
            cos, sin = _cos_sin(angle := round(360 * place / on_ring))
            items.append(Direction(angle, elevation, _scaled((radius * cos, radius * sin, height), scales)))
    if both_signs:
        items += [
            Direction((each.angle + 180) % 360, -(each.elevation or 0), _scaled(each.factors, (-1, -1, -1)))
            for each in items
        ]
    return Directions("projections", tuple(items), both_signs)


def _angles(step: int, end: int) -> range:
    if 180 % whole("step", step, 1, 90):
        raise ParameterError("step", f"must divide 180, which {step} does not")
    return range(0, end, step)


def _cos_sin(degrees: int) -> tuple[float, float]:
    """Rounded, so that a right angle gives exactly 0."""
    return round(math.cos(math.radians(degrees)), 15), round(math.sin(math.radians(degrees)), 15)


def _scales(factors: Sequence[float], inputs: int) -> list[float]:
    if (scales := checked_factors(factors)).shape != (inputs,) or not scales.all():
        raise ParameterError("factors", f"must be {inputs} numbers, one for each input, and none of them 0")
    return list(scales.tolist())


def _scaled(components: Iterable[float], scales: Iterable[float]) -> tuple[float, ...]:
    return tuple(component * scale + 0.0 for component, scale in zip(components, scales, strict=True))
