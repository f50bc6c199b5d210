"""The Bayesian estimate E[h | y] under the scenario's distribution of users.

A position fixes the channel up to a phase, which is uniform and integrates to Bessel functions.
The integral over positions pools two samples by the balance heuristic: a fixed one from the prior,
which finds every mode at low power, and one drawn around each user's best fit, which resolves a
posterior narrower than the gaps in the first.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from polardict.base.arrays import Complex, Real, blocks, energy
from polardict.base.errors import require_linear
from polardict.base.streams import Stream, generator
from polardict.estimation.common.correlator import Correlator
from polardict.estimation.interface import Combiner, Estimator, Setup, back_project
from polardict.estimation.one_path.rows import OnePath
from polardict.estimation.one_path.wavefront_fit import WavefrontFit
from polardict.model.chart import wrapped
from polardict.model.response import channels, place, wavefront
from polardict.model.scenario import Scenario

_LOCAL_PAIRS = 20
_STARTS = 3
_PRIOR_SPACING_RAD = 0.4
_MOST_PRIOR_ELEMENTS = 1 << 23
# The local sample is wider than the posterior, so that its weights stay bounded.
_WIDENING = 1.3
_NEGLIGIBLE_LOG_WEIGHT = 12
_ELEMENTS_PER_BLOCK = 1 << 17
_MISPLACED = (
    "the pilots' amplitude is not that of free space, which its prior relies on, or the users lie "
    "outside the scenario's region; gridless and fit_paths need no amplitude"
)


def _even_prior_sample(fit: WavefrontFit) -> Real:
    """Positions from the prior, thinned in chart order so that they are evenly spread."""
    scene = fit.scene
    pool = scene.prior.sample(200_000, scene.array.height_m, generator(0, Stream.PRIOR, 1))
    alias, focus = fit.chart.locate(*wavefront(pool))
    across = wrapped(alias) * fit.chart.alias_scale
    area = np.ptp(across) * max(np.ptp(np.quantile(focus, [0.05, 0.95])), _PRIOR_SPACING_RAD)
    most = min(_MOST_PRIOR_ELEMENTS // scene.array.antennas, len(pool) // 8)
    count = int(np.clip(area / _PRIOR_SPACING_RAD**2, 512, most))
    order = np.lexsort((across, np.floor(focus / _PRIOR_SPACING_RAD)))
    return pool[order[((np.arange(count) + 0.5) * len(pool) / count).astype(np.intp)]]


def _gaussian_spiral(pairs: int) -> Real:
    """``(2·pairs, 2)`` even points of a standard normal, each followed by its mirror image."""
    index = np.arange(pairs)
    radius = np.sqrt(-2 * np.log((index + 0.5) / pairs))
    points = radius * np.exp(1j * index * np.pi * (math.sqrt(5) - 1) / 2)
    mirrored = np.stack([points, -points], axis=1).ravel()
    return np.stack([mirrored.real, mirrored.imag], axis=1)


def _log_likelihood(correlations: Complex, sensed_energies: Real) -> tuple[Real, Complex]:
    """log p(y | position) up to a constant, and the mean phase factor, in units of the noise."""
    size = 2 * np.abs(correlations)
    scaled_bessel = special.i0e(size)
    phase = correlations * (2 * special.i1e(size) / (scaled_bessel * np.maximum(size, 1e-30)))
    return size + np.log(scaled_bessel) - sensed_energies, phase


class _Proposal(NamedTuple):
    """The local sample's distribution: a Gaussian on the chart per alias, ``(R, K, aliases)``."""

    share: Real
    alias: Real
    focus: Real
    width_rad: Real
    focus_width_rad: Real


class _Posterior:
    def __init__(self, scene: Scenario) -> None:
        self.fit = WavefrontFit(scene)
        self._scene = scene
        positions = _even_prior_sample(self.fit)
        prior_channels = channels(scene, positions)
        # Unit-sized atoms keep float32 in range whatever the path loss.
        self._unit = float(np.abs(prior_channels).mean())
        self.correlator = Correlator(prior_channels[None] / self._unit)
        self._alias, self._focus = self.fit.chart.locate(*wavefront(positions))
        self._density = np.maximum(self._prior(self._alias, self._focus)[0], 1e-300)
        self._spiral = _gaussian_spiral(_LOCAL_PAIRS)

    def _prior(self, alias: Real, focus: Real) -> tuple[Real, Real]:
        """The prior's density per square radian of the chart, and the path gain in units."""
        chart, array = self.fit.chart, self._scene.array
        gamma, inverse_range = chart.wavefront(alias, np.maximum(focus, 1e-9 * chart.focus_scale_m))
        x_m, y_m, _ = np.moveaxis(place(gamma, inverse_range, array.height_m), -1, 0)
        # dx·dy = R⁴/(x·(1 − Γ²))·dΓ·dκ
        area = inverse_range**-4 / np.maximum(x_m * (1 - gamma**2), 1e-12)
        area /= chart.spacing_wavelengths * chart.alias_scale * chart.focus_scale_m
        density = (x_m > 0) * area * self._scene.prior.density_per_m2(x_m, y_m)
        return density, array.wavelength_m * inverse_range / (4 * np.pi * self._unit)

    def _propose(
        self, combiner: Combiner, y: Complex, alias: Real, focus: Real, variance: float
    ) -> _Proposal:
        chart, aliases = self.fit.chart, self.fit.aliases(alias)
        sensed = self.fit.sensed(
            combiner, self.fit.responses(aliases, np.broadcast_to(focus, aliases.shape))
        )
        gains, residual = self.fit.project(sensed, y)
        snr = (np.abs(gains) ** 2 * energy(sensed)).max(axis=2, keepdims=True) / variance
        spread_rad = 1 / np.sqrt(2 * np.maximum(snr.astype(float), 1))
        # The path loss measures the range too, to the same relative precision: fuse the two.
        inverse_range = np.abs(gains) * (4 * np.pi * self._unit / self._scene.array.wavelength_m)
        by_gain = chart.locate(aliases / chart.spacing_wavelengths, inverse_range)[1] + 1e-12
        spread_ratio = 1 + by_gain**2
        foci = by_gain * (1 + focus * by_gain) / spread_ratio
        misfit = energy(residual) / variance + (focus - by_gain) ** 2 / (
            2 * spread_ratio * spread_rad**2
        )
        width_rad = np.broadcast_to(_WIDENING * spread_rad, aliases.shape)
        focus_width_rad = width_rad * by_gain / np.sqrt(spread_ratio)
        mass = self._prior(aliases, foci)[0] * focus_width_rad
        # A fit just outside the region keeps a share: its proposal may reach inside.
        odds = np.log(mass + 0.1 * mass.max(axis=2, keepdims=True) + 1e-300) - misfit
        shares = np.exp(odds - odds.max(axis=2, keepdims=True))
        return _Proposal(
            shares / shares.sum(axis=2, keepdims=True), aliases, foci, width_rad, focus_width_rad
        )

    def _local_density(self, alias: Real, focus: Real, proposal: _Proposal) -> Real:
        """The local sample's density times its size, at points with a row of `proposal` each."""
        across = (
            (alias[..., None] - proposal.alias) * self.fit.chart.alias_scale / proposal.width_rad
        )
        along = (focus[..., None] - proposal.focus) / proposal.focus_width_rad
        bumps = np.exp(-np.minimum(across**2 + along**2, 400) / 2) / (
            proposal.width_rad * proposal.focus_width_rad
        )
        return np.asarray(len(self._spiral) / (2 * np.pi) * (proposal.share * bumps).sum(axis=-1))

    def _local_terms(
        self, combiner: Combiner, y: Complex, proposal: _Proposal, variance: float
    ) -> tuple[Real, Complex, Complex]:
        """Log weights, gains and responses of the sample around each user's best fit."""
        # A stride deals the pairs to the aliases without favouring inner or outer ones.
        quantiles = np.repeat((np.arange(_LOCAL_PAIRS) * 7 % _LOCAL_PAIRS + 0.5) / _LOCAL_PAIRS, 2)
        dealt = (proposal.share.cumsum(axis=2)[..., None, :-1] < quantiles[:, None]).sum(axis=3)
        own = _Proposal(*(np.take_along_axis(part, dealt, axis=2) for part in proposal))
        alias = own.alias + own.width_rad * self._spiral[:, 0] / self.fit.chart.alias_scale
        focus = own.focus + own.focus_width_rad * self._spiral[:, 1]
        density, path_gain = self._prior(alias, focus)
        rows = self.fit.responses(alias, focus)
        sensed = self.fit.sensed(combiner, rows).astype(np.complex128)
        likelihood, phase = _log_likelihood(
            np.vecdot(sensed, y[:, :, None]) * path_gain / variance,
            energy(sensed) * path_gain**2 / variance,
        )
        local = self._local_density(
            alias, focus, _Proposal(*(part[:, :, None] for part in proposal))
        )
        # The floor leaves a user whom the prior rules out with the best fit, not with nothing.
        balance = np.maximum(density, 1e-30) / (len(self._density) * density + local)
        return likelihood + np.log(balance), phase * path_gain, rows

    def _block(self, combiner: Combiner, y: Complex, energies: Real, variance: float) -> Complex:
        alias, focus = self.fit.refine(combiner, y, *self.fit.scan(combiner, y, _STARTS))
        proposal = self._propose(combiner, y, alias, focus, variance)
        local_log, local_gains, local_rows = self._local_terms(combiner, y, proposal, variance)

        correlations = self.correlator.correlations(back_project(combiner, y[..., None]))[:, :, 0]
        rough = 2 * np.abs(correlations) - energies[:, None]
        cutoff = rough.max(axis=2, keepdims=True) - _NEGLIGIBLE_LOG_WEIGHT * variance
        realisation, user, atom = kept = np.nonzero(rough >= cutoff)
        likelihood, phase = _log_likelihood(
            correlations[kept].astype(complex) / variance, energies[realisation, atom] / variance
        )
        local_density = np.zeros(len(atom))
        gap = np.abs(wrapped(self._alias[atom] - alias[realisation, user, 0]))
        near = gap * self.fit.chart.alias_scale < 5 * proposal.width_rad[realisation, user, 0]
        own_proposal = _Proposal(*(part[realisation[near], user[near]] for part in proposal))
        local_density[near] = self._local_density(
            self._alias[atom[near]], self._focus[atom[near]], own_proposal
        )
        fixed_log = np.full(rough.shape, -np.inf)
        fixed_log[kept] = likelihood - np.log(
            len(self._density) + local_density / self._density[atom]
        )

        peak = np.maximum(fixed_log.max(axis=2), local_log.max(axis=2))
        local_weights = np.exp(local_log - peak[..., None])
        weights = np.exp(fixed_log[kept] - peak[realisation, user])
        total = local_weights.sum(axis=2)
        np.add.at(total, (realisation, user), weights)
        fixed_gains = np.zeros(rough.shape, np.complex64)
        fixed_gains[kept] = np.where(weights > 1e-12, weights * phase, 0)
        mean = (fixed_gains.reshape(-1, rough.shape[2]) @ self.correlator.rows[0]).reshape(
            *total.shape, -1
        )
        mean += ((local_weights * local_gains)[:, :, None] @ local_rows)[:, :, 0]
        return np.asarray(mean / total[..., None])

    def __call__(self, combiner: Combiner, y: Complex, noise_variance: float) -> Complex:
        variance = require_linear("noise_variance", noise_variance) / self._unit**2
        y = y / np.float32(self._unit)
        energies = self.correlator.sensed_energies(combiner)[:, 0]
        parts = blocks(len(y), _ELEMENTS_PER_BLOCK // (y.shape[1] * len(self._density)))
        means = [self._block(combiner[p], y[p], energies[p], variance) for p in parts]
        return np.asarray(self._unit * np.concatenate(means), np.complex64)


def estimator(setup: Setup) -> Estimator:
    posterior, length = _Posterior(setup.scene.levelled()), setup.link.measurements
    correlator, fit = posterior.correlator, posterior.fit
    flops = 2 * correlator.correlation_flops + fit.scan_flops + fit.refine_flops(length, _STARTS)
    flops += 4 * length * correlator.antennas * (2 * _LOCAL_PAIRS + fit.alias_count)
    shared = correlator.energy_flops(length) / setup.link.users
    checked = OnePath("posterior_mean", setup.scene, posterior, _MISPLACED)
    return Estimator(checked, shared + setup.scene.subcarriers * flops)
