"""An array and its users."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import require_count
from polardict.model.array import LinearArray
from polardict.model.regions import Sector, Site, SmoothedSite


@dataclass(frozen=True)
class Scenario:
    """The geometry that a dictionary is made for. ``Scenario()`` is the paper's."""

    array: LinearArray = field(default_factory=LinearArray)
    region: Sector | Site = field(default_factory=Sector)

    @cached_property
    def sector(self) -> Sector:
        """The region itself, or the smallest sector around a site."""
        if isinstance(self.region, Site):
            return self.region.enclosing_sector(self.array.height_m)
        return self.region

    @cached_property
    def prior(self) -> Sector | SmoothedSite:
        """The users' distribution as a density on the ground."""
        if isinstance(self.region, Site):
            return SmoothedSite(self.region, self.array.height_m)
        return self.region

    @property
    def range_max_m(self) -> float:
        """R₀, the distance from the array's centre to the sector's outer arc."""
        return float(np.hypot(self.sector.rho_max_m, self.array.height_m))

    @property
    def gamma_max(self) -> float:
        """The largest direction cosine Γ = y/R in the sector."""
        return float(self.sector.rho_max_m / self.range_max_m * np.sin(self.sector.phi_max_rad))

    def sample_positions(self, count: int, rng: np.random.Generator | int | None = None) -> Real:
        """Draw ``(count, 3)`` user positions in metres; `rng` is a generator or a seed."""
        require_count("count", count)
        return self.region.sample(count, self.array.height_m, np.random.default_rng(rng))

    def distinct_positions(self, count: int, rng: np.random.Generator) -> Real:
        """Like `sample_positions`, but a site gives each position once at most."""
        if isinstance(self.region, Site):
            return rng.permutation(self.region.positions)[:count]
        return self.sample_positions(count, rng)
