"""Requests that follow a material through the loops: local strain, and dissipated energy."""

from typing import Any, Literal

from pydantic import Field

from rainstream.rating.damage import fields_of
from rainstream.schema import Body, Seed, library_errors
from rainstream_kernels import Count
from rainstream_kernels.fatigue import Material, local_strain_damage, local_strain_damage_of_reconstruction
from rainstream_kernels.hysteresis import PrandtlIshlinskii, dissipated_energy, residue_response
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
    method: Literal["nestings", "reconstruction"] = Field(
        "nestings", description="The latter rates one whole signal"
    )

    def run(self, count: Count) -> dict[str, Any]:
        with library_errors(within="material"):
            material = Material(**self.material.model_dump())
        options = self.model_dump(include={"notch_factor", "residue", "seed"}, exclude_none=True)
        if self.method == "reconstruction":
            direct = fields_of(local_strain_damage_of_reconstruction(count, material, **options))
            totals = {
                name: direct[name] for name in ("damage", "repeats_to_failure", "assumptions", "warnings")
            }
            return totals | {"standard_error": None, "seed": self.seed or 0, "residue_method": self.residue}
        result = fields_of(local_strain_damage(count, material, samples=self.nestings, **options))
        return {"nestings": result.pop("samples"), **result, "residue_method": self.residue}


class PowerLawFields(Body):
    """The Prandtl-Ishlinskii model with the density gamma · r^(kappa - 2) above the yield stress r0."""

    gamma: float
    kappa: float
    r0: float = 0
    E: float | None = Field(None, description="The elastic modulus; 1 / gamma unless given")


class _HysteresisRequest(Body):
    model: PowerLawFields
    stress_factor: float = Field(1, gt=0, description="The stress is the load times this")

    def material(self) -> PrandtlIshlinskii:
        with library_errors(within="model"):
            return PrandtlIshlinskii(**self.model.model_dump())


class EnergyRequest(_HysteresisRequest):
    residue: ResidueMethod = "repeat"

    def run(self, count: Count) -> dict[str, Any]:
        energy = dissipated_energy(
            count, self.material(), residue=self.residue, stress_factor=self.stress_factor
        )
        return fields_of(energy) | {"residue_method": self.residue}


class StressStrainRequest(_HysteresisRequest):
    def run(self, count: Count) -> dict[str, Any]:
        return fields_of(residue_response(count, self.material(), stress_factor=self.stress_factor))
