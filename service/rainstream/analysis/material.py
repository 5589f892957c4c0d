"""Requests that follow a material through the loops: local strain, and dissipated energy."""

from typing import Any

from pydantic import Field

from rainstream.analysis.damage import fields_of
from rainstream.schema import Body, Seed, library_errors
from rainstream_kernels import Count
from rainstream_kernels.fatigue import Material, local_strain_damage
from rainstream_kernels.hysteresis import PrandtlIshlinskii, dissipated_energy
from rainstream_kernels.methods import ResidueMethod


class MaterialFields(Body):
    """The cyclic Ramberg-Osgood curve (E, K, n) and the strain-life curve (sigma_f, epsilon_f, b, c)."""

    E: float
    K: float
    n: float
    sigma_f: float
    epsilon_f: float
    b: float
    c: float


class LocalStrainRequest(Body):
    material: MaterialFields
    notch_factor: float = Field(1, description="The elastic notch stress is the load times this")
    residue: ResidueMethod = "repeat"
    seed: Seed | None = None
    nestings: int = Field(100_000, ge=1, le=10**8, description="How many to draw")

    def run(self, count: Count) -> dict[str, Any]:
        with library_errors(within="material"):
            material = Material(**self.material.model_dump())
        options = self.model_dump(exclude={"material", "nestings"}, exclude_none=True)
        result = fields_of(local_strain_damage(count, material, samples=self.nestings, **options))
        return {"nestings": result.pop("samples"), **result, "residue_method": self.residue}


class PowerLawFields(Body):
    """The Prandtl-Ishlinskii model with the density gamma · r^(kappa - 2) above the yield stress r0."""

    gamma: float
    kappa: float
    r0: float = 0


class EnergyRequest(Body):
    model: PowerLawFields
    stress_factor: float = Field(1, description="The stress is the load times this")
    residue: ResidueMethod = "repeat"

    def run(self, count: Count) -> dict[str, Any]:
        with library_errors(within="model"):
            model = PrandtlIshlinskii(**self.model.model_dump())
        energy = dissipated_energy(count, model, residue=self.residue, stress_factor=self.stress_factor)
        return fields_of(energy) | {"residue_method": self.residue}
