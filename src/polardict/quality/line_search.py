"""Best atoms on a uniform line, from a table of angles on its `Chart`.

The angle between two responses is close to a tabulated function of their offset in alias and focus,
with a proven error bound, so only atoms that could be the best are multiplied out. Measured with
each shortcut replaced by its plain version, the paper's surface takes 30 times as long by pivots,
1.7 times without Gauss's rules (5 at M = 1290), and 1.3 times with level curves passed as points.
"""

import numpy as np

from polardict.base.arrays import Index, Real
from polardict.model.array import LinearArray
from polardict.model.chart import Chart
from polardict.quality.angle_table import angle_table
from polardict.quality.quadrature import gauss_rules

_ALIAS, _FOCUS, _ERROR = range(3)
_BAND_RAD = 5.0
# With a larger model error the table excludes too few atoms to pay.
_MOST_ERROR_RAD = 0.4


class LineSearch:
    """Users and atoms are given by Γ and by 1/R per metre."""

    def __init__(self, line: LinearArray, gamma: Real, inverse_range: Real, tapered: bool) -> None:
        from polardict.quality import kernels

        self._line, self._chart, self._tapered = line, Chart.of(line), tapered
        users = self._located(gamma, inverse_range)
        if tapered:
            users[_ERROR] += self._chart.taper_rad(gamma, inverse_range)
        self._order = np.argsort(users[_ALIAS])
        self._users = users.T.take(self._order, axis=0)
        self._rules = gauss_rules(line.antennas, line.spacing_wavelengths)[:]
        self._responses = kernels.first_rule_responses(
            self._rules, self._users, line.spacing_wavelengths, tapered
        )
        self._mean_error_rad = users[_ERROR].mean()
        self._focus_limits_rad = users[_FOCUS].min(), users[_FOCUS].max()

    def _located(self, gamma: Real, inverse_range: Real) -> Real:
        """The columns that `kernels.search_by_table` takes, ``(6, n)``."""
        alias, focus_rad = self._chart.locate(gamma, inverse_range)
        error_rad, whole = self._chart.misfit_rad(gamma, inverse_range), np.floor(alias)
        per_wavelength = inverse_range * self._line.wavelength_m
        return np.array([alias - whole, focus_rad, error_rad, gamma, per_wavelength, whole])

    def best_atoms(
        self, gamma: Real, inverse_range: Real, skip_own: bool = False
    ) -> tuple[Real, Index]:
        """Per user, the best fit and its atom. The fit is −1 where the table cannot settle it.

        With `skip_own`, the atoms are the users themselves, and only the largest fit is exact.
        """
        from polardict.quality import kernels

        line, atoms = self._line, self._located(gamma, inverse_range)
        fits, chosen = np.full(len(self._order), -1.0), np.zeros(len(self._order), np.intp)
        least, most = atoms[_FOCUS].min(), atoms[_FOCUS].max()
        span_rad = max(most - self._focus_limits_rad[0], self._focus_limits_rad[1] - least)
        if self._mean_error_rad + atoms[_ERROR].mean() + span_rad / 1024 > _MOST_ERROR_RAD:
            return fits, chosen
        band = np.floor((atoms[_FOCUS] - least) / _BAND_RAD)
        order = np.argsort(2 * band + atoms[_ALIAS])
        atoms, band = atoms.T.take(order, axis=0), band[order]
        starts = np.concatenate([[0], np.flatnonzero(band[1:] != band[:-1]) + 1, [len(band)]])
        bands = np.column_stack(
            [
                np.minimum.reduceat(atoms[:, _FOCUS], starts[:-1]),
                np.maximum.reduceat(atoms[:, _FOCUS], starts[:-1]),
                np.maximum.reduceat(atoms[:, _ERROR], starts[:-1]),
            ]
        )
        fits[self._order], found = kernels.search_by_table(
            self._users,
            self._responses,
            self._tapered,
            atoms,
            starts,
            bands,
            angle_table(line.antennas, span_rad)[:],
            self._rules,
            line.spacing_wavelengths,
            np.argsort(order)[self._order] if skip_own else np.full(len(fits), -1),
        )
        chosen[self._order] = order[found]
        return fits, chosen
