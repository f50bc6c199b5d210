"""The number of atoms at which a greedy estimator does best, found on draws of its own."""

from collections.abc import Callable
from dataclasses import replace

from polardict.designs.dictionary import Dictionary
from polardict.estimation.interface import Estimator
from polardict.simulation.monte_carlo import simulate
from polardict.simulation.observations import Experiment, batches

_COUNTS = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64)
_PATIENCE = 2
# Users per trial. All counts meet the same ones, so few are enough to rank them.
_FEWEST_USERS, _MOST_USERS = 16, 480


def best_atom_count(
    training: Experiment,
    prepare: Callable[..., Estimator],
    dictionary: Dictionary | None,
    effort: float,
) -> int:
    """`prepare(atoms=n)` gives the estimator, and `effort` is that of its registry line."""
    experiment, scene = replace(training, realisations=1), training.scene
    users = max(_MOST_USERS / (effort * len(scene.inverse_wavelengths)), _FEWEST_USERS)
    trials = list(batches(experiment, range(-(-int(users) // experiment.link.users))))
    antennas = scene.array.antennas
    rows = antennas if experiment.digital else experiment.link.measurements
    most = min(rows, antennas, dictionary.q if dictionary else antennas)
    errors: dict[int, float] = {}
    for count in (count for count in _COUNTS if count <= most):
        errors[count] = simulate(experiment, prepare(atoms=count), trials)[0]["nmse"].mean()
        best = min(errors, key=errors.__getitem__)
        if sum(tried > best for tried in errors) >= _PATIENCE:
            break
    return best
