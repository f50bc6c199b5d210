"""An array, its users and its band."""

from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from polardict.base.arrays import Complex, Mask, Real
from polardict.base.errors import InputError, require_count, require_positive
from polardict.model.array import Array, LinearArray
from polardict.model.band import Band
from polardict.model.gains import Gains, extras_of
from polardict.model.regions import Sector, Site, SmoothedSite

_STAND_IN_USERS = 20_000


@dataclass(frozen=True)
class Scenario:
    """The geometry that a dictionary is made for. ``Scenario()`` is the paper's Table I.

    Parameters
    ----------
    array
        A `LinearArray`, `PlanarArray` or `ListedArray`.
    region
        Where the users are: a `Sector` or a `Site`.
    band
        The subcarriers. None is the carrier alone.
    gains
        ``(M,)`` complex gains of the antennas, as `calibrate` gives them. Drawn channels pass
        through them, and every estimator allows for them. A dead antenna's is zero. The error of
        `Gains` enters the forecasts.

    Examples
    --------
    >>> scene = Scenario(LinearArray(64, 0.5, 28, 6), Sector(2, 20, 60), Band(0.4, 16))
    >>> scene.sample_positions(5, rng=1).shape, scene.subcarriers
    ((5, 3), 16)
    """

    array: Array = field(default_factory=LinearArray)
    region: Sector | Site = field(default_factory=Sector)
    band: Band | None = None
    _: KW_ONLY
    gains: Complex | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        kinds = {"array": Array, "region": Sector | Site, "band": Band | None}
        for name, kind in kinds.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} cannot be a {type(getattr(self, name)).__name__}")
        if self.band:
            self.band.frequencies_hz(self.array.carrier_ghz)
        if self.gains is not None:
            gains = vars(self)["gains"] = Gains(self.gains, **extras_of(self.gains))
            if gains.shape != (self.array.antennas,) or not gains.any():
                raise InputError(
                    f"gains must be M = {self.array.antennas} values, not all zero; "
                    f"these are {gains.shape}"
                )

    @cached_property
    def frequencies_hz(self) -> Real:
        """The ``(S,)`` subcarriers."""
        return (self.band or Band()).frequencies_hz(self.array.carrier_ghz)

    @property
    def subcarriers(self) -> int:
        """Their number S."""
        return len(self.frequencies_hz)

    @cached_property
    def inverse_wavelengths(self) -> Real:
        """1/λ of the array's response, per metre: ``(S,)`` under beam split, and else ``(1,)``."""
        if self.band and self.band.beam_split and (self.band.bandwidth_ghz or self.band.listed_hz):
            return self.frequencies_hz / self.array.speed_of_light_m_per_s
        return np.array([1 / self.array.wavelength_m])

    @cached_property
    def cables(self) -> Complex | None:
        """``(S, M)``: the phases that the gains' delays add over the band, if they have any."""
        if (delays_s := extras_of(self.gains)["delays_s"]) is None:
            return None
        offsets_hz = self.frequencies_hz - 1e9 * self.array.carrier_ghz
        return np.asarray(np.exp(-2j * np.pi * np.outer(offsets_hz, delays_s)))

    def with_delays(self, delays_s: Real | None) -> "Scenario":
        """The same with ideal antennas, but for these delays."""
        gains = None if delays_s is None else Gains(np.ones(len(delays_s)), delays_s=delays_s)
        return replace(self, gains=gains)

    @property
    def line(self) -> LinearArray:
        """The array as a uniform line, for the methods that need one."""
        if self.array.line is None:
            raise InputError("this method needs a uniform line of antennas on the y axis")
        return self.array.line

    def on_tones(self, live: Mask) -> "Scenario":
        """The same with only the subcarriers that an ``(S,)`` mask marks."""
        if not self.band or live.all():
            return self
        return replace(self, band=Band.listed(self.frequencies_hz[live], self.band.beam_split))

    def at_distance(self, distance_m: float | None) -> "Scenario":
        """The same with the sector cut down to one arc. None leaves it whole."""
        if distance_m is None:
            return self
        if not isinstance(self.region, Sector):
            raise InputError("test_distance_m needs a Sector, and cannot move listed users")
        distance_m = require_positive("test_distance_m", distance_m)
        arc = replace(self.region, rho_min_m=distance_m, rho_max_m=distance_m * (1 + 1e-12))
        return replace(self, region=arc)

    def levelled(self) -> "Scenario":
        """The same users and line, with the ground raised to the highest users' plane.

        A line cannot tell a user from one turned about its axis, so each has a twin on that plane.
        """
        line, region = self.line, self.region
        if isinstance(region, Site):
            from_axis_m = float(np.hypot(*region.positions[:, ::2].T).min())
            line = replace(line, height_m=from_axis_m) if from_axis_m < line.height_m else line
        if isinstance(region, Site) or region.user_height_min_m == region.user_height_max_m == 0:
            return self if line is self.array else replace(self, array=line)
        low_m, high_m = region.user_height_min_m, region.user_height_max_m
        depth_m = max(line.height_m - high_m, 0.0)
        rise_m = line.height_m - depth_m
        lowered = replace(
            region, user_height_min_m=low_m - rise_m, user_height_max_m=high_m - rise_m
        )
        return replace(self, array=replace(line, height_m=depth_m), region=lowered)

    @cached_property
    def _listed(self) -> Site | None:
        """The users as a list, unless they are a sector of the ground."""
        if isinstance(self.region, Site):
            return self.region
        if self.region.user_height_min_m == self.region.user_height_max_m == 0:
            return None
        return Site(self.sample_positions(_STAND_IN_USERS, 0))

    @cached_property
    def sector(self) -> Sector:
        """The region itself, or the smallest sector of the ground that a line would take for it."""
        if self._listed:
            return self._listed.enclosing_sector(self.array.height_m)
        assert isinstance(self.region, Sector)
        return self.region

    @cached_property
    def prior(self) -> Sector | SmoothedSite:
        """The users' distribution as a density on the ground, as a line sees them."""
        return SmoothedSite(self._listed, self.array.height_m) if self._listed else self.sector

    @cached_property
    def range_min_m(self) -> float:
        """The distance from the array's centre to the nearest user."""
        if self._listed:
            return float(np.linalg.norm(self._listed.positions, axis=1).min())
        return float(np.hypot(self.sector.rho_min_m, self.array.height_m))

    @property
    def range_max_m(self) -> float:
        """R₀, the distance from the array's centre to the sector's outer arc."""
        return float(np.hypot(self.sector.rho_max_m, self.array.height_m))

    @property
    def gamma_max(self) -> float:
        """The largest direction cosine Γ = y/R in the sector: eq. (10)."""
        return float(self.sector.rho_max_m / self.range_max_m * np.sin(self.sector.phi_max_rad))

    def sample_positions(self, count: int, rng: np.random.Generator | int | None = None) -> Real:
        """Draw ``(count, 3)`` user positions in metres; `rng` is a generator or a seed."""
        count = require_count("count", count)
        return self.region.sample(count, self.array.height_m, np.random.default_rng(rng))

    def distinct_positions(self, count: int, rng: np.random.Generator) -> Real:
        """Like `sample_positions`, but a site gives each of its rows once at most."""
        if isinstance(self.region, Site):
            return rng.permutation(self.region.positions)[:count]
        return self.sample_positions(count, rng)

    def drop_positions(self, users: int, rng: np.random.Generator) -> Real:
        """``(users, 3)`` positions of users who are served at once, so no two share a spot."""
        if isinstance(self.region, Site):
            return self.region.positions[self.region.pick_apart(users, rng)]
        return self.sample_positions(users, rng)


def own_copy(scene: Scenario) -> Scenario:
    """For a user's function, which may change arrays in place that the draws rely on."""
    own = copy(scene)
    vars(own).update({k: v.copy() for k, v in vars(scene).items() if isinstance(v, np.ndarray)})
    if isinstance(scene.region, Site):
        vars(own)["region"] = Site(scene.region.positions.copy())
    return own
