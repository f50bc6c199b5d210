"""Where users are: a sector of the ground, or the listed positions of a site."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Index, Mask, Real, as_points
from polardict.base.errors import InputError, keep_positive, require_choice

# Grid points fall exactly on the sector's edges, and rounding must not decide their fate.
EDGE_TOLERANCE_M = 1e-9
# Listed positions this close are one spot, measured twice.
SAME_SPOT_M = 0.01


def ground_points(rho_m: Real, phi_rad: Real, height_m: float) -> Real:
    """``(n, 3)`` positions on the plane z = −height."""
    depth_m = np.full_like(rho_m, 0.0 - height_m)
    return np.stack([rho_m * np.cos(phi_rad), rho_m * np.sin(phi_rad), depth_m], axis=-1)


@dataclass(frozen=True)
class Sector:
    """Users with ρmin ≤ ρ ≤ ρmax and |φ| ≤ φmax: the paper's region of interest.

    Parameters
    ----------
    rho_min_m, rho_max_m
        The least and greatest distance along the ground from the foot of the array, in metres.
    phi_max_deg
        Half the opening about the x axis, in degrees.
    uniform_in
        ``"area"``, or ``"polar"`` for uniform in (ρ, φ).
    user_height_min_m, user_height_max_m
        Users' heights above the ground are uniform between these, in metres.

    Examples
    --------
    >>> floors = Sector(2, 20, 60, user_height_min_m=0, user_height_max_m=3)
    >>> floors.contains(np.array([1, 10]), np.array([0, 0]))
    array([False,  True])
    """

    rho_min_m: float = 5.0
    rho_max_m: float = 25.0
    phi_max_deg: float = 60.0
    uniform_in: str = "area"
    _: KW_ONLY
    user_height_min_m: float = 0.0
    user_height_max_m: float = 0.0

    def __post_init__(self) -> None:
        keep_positive(self, "rho_min_m", "rho_max_m", "phi_max_deg")
        low_m, high_m = float(self.user_height_min_m), float(self.user_height_max_m)
        vars(self).update(user_height_min_m=low_m, user_height_max_m=high_m)
        if not -np.inf < low_m <= high_m < np.inf:
            raise InputError(
                f"user_height_min_m ({low_m:g}) must be finite, and at most "
                f"user_height_max_m ({high_m:g})"
            )
        require_choice("uniform_in", self.uniform_in, ("area", "polar"))
        if self.rho_min_m >= self.rho_max_m:
            raise InputError(
                f"rho_min_m ({self.rho_min_m:g}) must be below rho_max_m ({self.rho_max_m:g})"
            )
        if self.phi_max_deg > 90:
            raise InputError(f"phi_max_deg must be at most 90, not {self.phi_max_deg:g}")

    @property
    def phi_max_rad(self) -> float:
        return float(np.deg2rad(self.phi_max_deg))

    def contains(self, x_m: Real, y_m: Real) -> Mask:
        """Whether ground points lie in the sector, edges included."""
        rho_m = np.hypot(x_m, y_m)
        beyond_side_m = np.abs(y_m) * np.cos(self.phi_max_rad) - x_m * np.sin(self.phi_max_rad)
        return np.asarray(
            (rho_m >= self.rho_min_m - EDGE_TOLERANCE_M)
            & (rho_m <= self.rho_max_m + EDGE_TOLERANCE_M)
            & (beyond_side_m <= EDGE_TOLERANCE_M)
        )

    def sample(self, count: int, height_m: float, rng: np.random.Generator) -> Real:
        """``(count, 3)`` positions about an array that is `height_m` above the ground."""
        radial, angular = rng.random((count, 2)).T
        exponent = 2 if self.uniform_in == "area" else 1
        inner, outer = self.rho_min_m**exponent, self.rho_max_m**exponent
        rho_m = (inner + radial * (outer - inner)) ** (1 / exponent)
        points = ground_points(rho_m, (2 * angular - 1) * self.phi_max_rad, height_m)
        low_m, high_m = self.user_height_min_m, self.user_height_max_m
        points[:, 2] += rng.uniform(low_m, high_m, count) if high_m > low_m else low_m
        return points

    def bounds_m(self, height_m: float) -> tuple[Real, Real]:
        """The least and greatest x, y, z of users, about an array `height_m` above the ground."""
        behind_m = self.rho_min_m * np.cos(self.phi_max_rad)
        aside_m = self.rho_max_m * np.sin(self.phi_max_rad)
        return (
            np.array([behind_m, -aside_m, self.user_height_min_m - height_m]),
            np.array([self.rho_max_m, aside_m, self.user_height_max_m - height_m]),
        )

    def density_per_m2(self, x_m: Real, y_m: Real) -> Real:
        """The probability density of `sample`; zero outside the sector."""
        weight: float | Real = self.rho_max_m + self.rho_min_m
        if self.uniform_in == "polar":
            weight = 2 * np.maximum(np.hypot(x_m, y_m), self.rho_min_m)
        depth_m = self.rho_max_m - self.rho_min_m
        return np.asarray(self.contains(x_m, y_m) / (self.phi_max_rad * depth_m * weight))


class Site:
    """Users at listed positions, all equally likely.

    Parameters
    ----------
    positions
        ``(n, 3)``, in metres from the array's centre, so the ground is z = −height.

    Examples
    --------
    >>> Site([[10, 2, -15], [12, -3, -13.5]]).sample(4, 15, np.random.default_rng(1)).shape
    (4, 3)
    """

    def __init__(self, positions: ArrayLike) -> None:
        self.positions = as_points("positions", positions)

    def sample(self, count: int, height_m: float, rng: np.random.Generator) -> Real:
        """``(count, 3)`` positions, drawn with replacement."""
        return self.positions[rng.integers(len(self.positions), size=count)]

    def bounds_m(self, height_m: float) -> tuple[Real, Real]:
        """The least and greatest x, y, z of users."""
        return self.positions.min(axis=0), self.positions.max(axis=0)

    def pick_apart(self, count: int, rng: np.random.Generator) -> Index:
        """The rows of `count` users, no two of whom stand on one spot."""
        rows = rng.integers(len(self.positions), size=count)
        if self._apart(rows, count).size < count:
            rows = self._apart(np.append(rows, rng.permutation(len(self.positions))), count)
        if rows.size < count:
            raise InputError(
                f"link.users: {count} users need as many different spots, "
                f"and the positions that they are drawn from have {rows.size}"
            )
        return rows

    def _apart(self, rows: Index, count: int) -> Index:
        kept: list[int] = []
        while rows.size and len(kept) < count:
            kept.append(rows[0])
            gaps_m = np.linalg.norm(self.positions[rows] - self.positions[rows[0]], axis=1)
            rows = rows[gaps_m > SAME_SPOT_M]
        return np.array(kept)

    def on_ground(self, height_m: float) -> tuple[Real, Real]:
        """(ρ, φ) of the ground points with these responses.

        A line array sees only y and the distance from its axis, so each position turns about the
        axis until it meets the ground in front, or comes closest to it.
        """
        x_m, y_m, z_m = self.positions.T
        ahead_m = np.sqrt(np.maximum(x_m**2 + z_m**2 - height_m**2, 0))
        return np.hypot(ahead_m, y_m), np.arctan2(y_m, ahead_m)

    def enclosing_sector(self, height_m: float) -> Sector:
        rho_m, phi_rad = self.on_ground(height_m)
        # The floors keep a sector open around users on one arc, on one ray or under the array.
        rho_max_m = max(float(rho_m.max()), 0.01)
        rho_min_m = float(np.clip(rho_m.min(), 0.001 * rho_max_m, 0.95 * rho_max_m))
        phi_max_deg = float(np.clip(np.rad2deg(np.abs(phi_rad).max()), 1, 90))
        return Sector(rho_min_m, rho_max_m, phi_max_deg)


@dataclass(frozen=True)
class SmoothedSite:
    """A density fitted to a site: a polar histogram with a floor, so that no place is ruled out."""

    site: Site
    height_m: float

    @cached_property
    def _sector(self) -> Sector:
        return self.site.enclosing_sector(self.height_m)

    @cached_property
    def _cells(self) -> tuple[Real, Real, Real]:
        sector = self._sector
        bins = int(np.clip(np.sqrt(len(self.site.positions) / 4), 2, 64))
        rho_edges_m = np.linspace(sector.rho_min_m, sector.rho_max_m, bins + 1)
        phi_edges_rad = np.linspace(-sector.phi_max_rad, sector.phi_max_rad, bins + 1)
        counts = np.histogram2d(*self.site.on_ground(self.height_m), [rho_edges_m, phi_edges_rad])[
            0
        ]
        counts += 0.05 * counts.mean() + 1e-9
        return counts / counts.sum(), rho_edges_m, phi_edges_rad

    def sample(self, count: int, height_m: float, rng: np.random.Generator) -> Real:
        shares, rho_edges_m, phi_edges_rad = self._cells
        ring, wedge = np.divmod(rng.choice(shares.size, count, p=shares.ravel()), len(shares))
        rho_m = rng.uniform(rho_edges_m[ring], rho_edges_m[ring + 1])
        phi_rad = rng.uniform(phi_edges_rad[wedge], phi_edges_rad[wedge + 1])
        return ground_points(rho_m, phi_rad, height_m)

    def density_per_m2(self, x_m: Real, y_m: Real) -> Real:
        shares, rho_edges_m, phi_edges_rad = self._cells
        rho_m = np.maximum(np.hypot(x_m, y_m), rho_edges_m[0])
        ring = np.searchsorted(rho_edges_m[1:-1], rho_m)
        wedge = np.searchsorted(phi_edges_rad[1:-1], np.arctan2(y_m, x_m))
        cell_m2 = rho_m * np.diff(rho_edges_m)[0] * np.diff(phi_edges_rad)[0]
        return np.asarray(self._sector.contains(x_m, y_m) * shares[ring, wedge] / cell_m2)
