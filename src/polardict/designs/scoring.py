"""NMSE_opt as it is reported: on users that no design has seen, kept in a form that pairs up."""

import numpy as np

from polardict.base.arrays import Real
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.model.scenario import Scenario
from polardict.quality.measures import best_atom_errors

_MOST_BATCHES = 1000


def report_positions(scene: Scenario, seed: int, users: int) -> Real:
    return scene.distinct_positions(users, generator(seed, Stream.REPORT))


def batch_errors(scene: Scenario, dictionary: Dictionary, positions: Real) -> Real:
    """Mean errors of batches of users, shifted so that unequal batches average to NMSE_opt."""
    errors = best_atom_errors(scene, dictionary, positions)
    batches = np.array_split(errors, min(len(errors), _MOST_BATCHES))
    means = np.array([batch.mean() for batch in batches])
    return np.asarray(means + errors.mean() - means.mean())
