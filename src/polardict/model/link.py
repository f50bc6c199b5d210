"""The uplink's resources."""

import math
from dataclasses import dataclass

from polardict.base.errors import InputError, require_count


@dataclass(frozen=True)
class Link:
    """K users, N_RF chains, τ pilot slots and a block of τ_c uses. ``Link()`` is the paper's."""

    users: int = 10
    rf_chains: int = 10
    pilot_slots: int = 10
    coherence_block: int = 2000
    noise_dbm: float = -86.0

    def __post_init__(self) -> None:
        for name in ("users", "rf_chains", "pilot_slots", "coherence_block"):
            require_count(name, getattr(self, name))
        if not math.isfinite(self.noise_dbm):
            raise InputError(f"noise_dbm must be finite, not {self.noise_dbm}")
        if self.users > self.rf_chains:
            raise InputError(f"users ({self.users}) must not exceed rf_chains ({self.rf_chains})")
        if self.pre_log < 0:
            raise InputError(
                f"coherence_block ({self.coherence_block}) is shorter than the pilots "
                f"(users × pilot_slots = {self.users * self.pilot_slots})"
            )

    @property
    def measurements(self) -> int:
        """P = τ·N_RF, the length of one user's pilot observation."""
        return self.pilot_slots * self.rf_chains

    @property
    def pre_log(self) -> float:
        """1 − τ_p/τ_c with τ_p = Kτ: the share of the block that carries data."""
        return 1 - self.users * self.pilot_slots / self.coherence_block

    def noise_to_power(self, power_dbm: float) -> float:
        """σ²/p, linear."""
        return float(10 ** ((self.noise_dbm - power_dbm) / 10))
