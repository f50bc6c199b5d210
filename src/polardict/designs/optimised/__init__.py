"""Atoms placed freely to minimise NMSE_opt, by Lloyd's iteration on fresh users in each round."""

from polardict.base.errors import require_count
from polardict.designs.dictionary import Dictionary
from polardict.designs.optimised import any_array, line
from polardict.model.scenario import Scenario


def design(scene: Scenario, size: int, *, seed: int = 1, design_users: int = 50_000) -> Dictionary:
    """At most `size` spherical-wave atoms that minimise NMSE_opt for the scenario's users."""
    size, users = require_count("size", size), require_count("design_users", design_users, least=2)
    if scene.array.line:
        return Dictionary(line.grid(scene.levelled(), size, seed, users))
    return Dictionary(any_array.grid(scene, size, seed, users))
