"""The bodies of `POST /v1/counts` that make a count from others."""

from collections.abc import Sequence

from pydantic import Field

from rainstream.counts.edits import OneEdit, joined, superposed
from rainstream.schema import Body, Text
from rainstream.sources.reference import Reference
from rainstream.sources.source import Frozen, Source, freeze


class Run(Reference):
    weight: float = Field(1, ge=0)


class Superposition(Body):
    """The runs one after another, each as often as its weight says."""

    superpose: list[Run] = Field(min_length=1, max_length=256)
    common_grid: bool = Field(False, description="Move counts on different grids to the coarsest of them")
    name: Text | None = None

    @property
    def references(self) -> Sequence[Reference]:
        return self.superpose

    def derive(self, sources: Sequence[Source]) -> Frozen:
        origin = self.model_dump(mode="json", include={"superpose"}, exclude_none=True)
        origin |= {"common_grid": True} if self.common_grid else {}
        loaded, weights = [source.load() for source in sources], [run.weight for run in self.superpose]
        return freeze(*superposed(loaded, weights, self.common_grid, self.name, origin))


class Join(Body):
    """The count of the sources' loads played one after the other, as if they had never been cut."""

    join: list[Reference] = Field(min_length=1, max_length=256)
    name: Text | None = None

    @property
    def references(self) -> Sequence[Reference]:
        return self.join

    def derive(self, sources: Sequence[Source]) -> Frozen:
        origin = self.model_dump(mode="json", include={"join"}, exclude_none=True)
        return freeze(*joined([source.load() for source in sources], self.name, origin))


class Derivation(OneEdit, Reference):
    """The source with at most one edit. With none, this freezes a channel."""

    @property
    def references(self) -> Sequence[Reference]:
        return [self]

    def derive(self, sources: Sequence[Source]) -> Frozen:
        return freeze(*self.apply(*sources[0].load()))
