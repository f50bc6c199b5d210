"""The MMSE estimate under a Gaussian mixture, learnt from other users' channels.

After Koller, Fesl, Turan and Utschick (IEEE Trans. Signal Process., 2022): each component gives an
LMMSE estimate, and they are averaged by how likely each makes the pilots. Users in one part of a
site share a few directions, which a single covariance blurs.

A component has its own covariance over antennas, and all share `lmmse`'s over subcarriers, so the
size goes with M² and not (M·S)². Components are k-means clusters of the users' H·Hᴴ, shrunk towards
`lmmse`'s covariance. The likelihood of held-out users picks their number and the shrinkage.
"""

import numpy as np
from scipy.special import logsumexp

from polardict.base.arrays import Complex, Index, Real, power
from polardict.estimation.interface import Estimate, Estimator, Pilots, Setup
from polardict.estimation.linear import gaussian

_SHRINKAGES = np.logspace(-4, 0, 17)
# One user in this many is held out.
_FOLD = 4
_KMEANS_ROUNDS = 5
# Weaker modes over the subcarriers, with this share of the power in all, are not clustered by.
_IGNORED_SHARE = 0.02
# Complex products in one pass over users and components: about half a second.
_MOST_PRODUCTS = 1 << 32
# On a large array, clusters are sought among fewer users, to leave room for this many.
_ROOM = 16
# Each costs an eigendecomposition for every combiner.
_MOST_COMPONENTS = 128


def _covariances(users: Complex, labels: Index) -> list[Complex]:
    return [gaussian.sample_covariance(users[labels == label]) for label in np.unique(labels)]


def _nearest(users: Complex, centres: list[Complex]) -> Index:
    """For ``(n, M, modes)`` users, the centre C of least ‖HHᴴ − C‖."""
    columns = users.mT.reshape(-1, users.shape[1])
    overlaps = [np.vecdot(columns, columns @ centre.T.astype("F")).real for centre in centres]
    by_user = np.reshape(overlaps, (len(centres), len(users), -1)).mean(axis=2)
    return np.asarray((2 * by_user.T - [power(centre).sum() for centre in centres]).argmax(axis=1))


def _centres(users: Complex, count: int) -> list[Complex]:
    """By k-means, from users who are spread evenly through the list."""
    first = users[:: len(users) // count][:count]
    centres = [gaussian.sample_covariance(user[None]) for user in first]
    for _ in range(_KMEANS_ROUNDS if count > 1 else 0):
        centres = _covariances(users, _nearest(users, centres))
    return centres


def _held_out_likelihood(known: Complex, labels: Index, unseen: Complex, looks: float) -> Real:
    """At each shrinkage, for whitened users who each have so many independent columns."""
    terms = []
    for covariance, members in zip(
        _covariances(known, labels), np.unique_counts(labels).counts, strict=True
    ):
        variances, vectors = np.linalg.eigh(covariance)
        shrunk = np.outer(np.maximum(variances, 0), 1 - _SHRINKAGES) + _SHRINKAGES
        energies = power(vectors.T.conj().astype("F") @ unseen).mean(axis=2)
        misfit = np.log(shrunk).sum(axis=0) + energies @ (1 / shrunk)
        terms.append(np.log(members / len(known)) - looks * misfit)
    return np.asarray(logsumexp(terms, axis=0).mean(axis=0))


def _best_size(users: Complex, spatial: Complex, looks: float) -> tuple[int, float]:
    """The number of components, doubled until two more do not help, and their shrinkage."""
    variances, vectors = np.linalg.eigh(spatial)
    white = (vectors / np.sqrt(variances)).T.conj().astype("F") @ users
    is_known = np.arange(len(users)) % _FOLD != _FOLD - 1
    most = min(_MOST_COMPONENTS, is_known.sum() // 2, _MOST_PRODUCTS // (users.size * len(spatial)))
    best, count = (-np.inf, 1, 1.0), 1
    while count <= min(most, 4 * best[1]) and not is_known.all():
        labels = _nearest(users[is_known], _centres(users[is_known], count))
        likelihood = _held_out_likelihood(white[is_known], labels, white[~is_known], looks)
        best = max(best, (likelihood.max(), count, _SHRINKAGES[likelihood.argmax()]))
        count *= 2
    return best[1:]


def estimator(setup: Setup) -> Estimator:
    whole, samples, powers = gaussian.learn(setup, "gmm")
    is_strong = whole.spectrum.cumsum() > _IGNORED_SHARE * whole.spectrum.sum()
    users = samples @ whole.modes[:, is_strong].conj().astype("F")
    users /= np.sqrt(power(users).mean())
    spatial = whole.spatial * np.mean(1 / powers)
    looks = whole.spectrum.sum() ** 2 / np.sum(whole.spectrum**2)
    some = users[: max(_MOST_PRODUCTS // (_ROOM * users[0].size * len(spatial)), 2 * _ROOM)]
    count, shrinkage = _best_size(some, spatial, looks)
    labels, components = _nearest(users, _centres(some, count)), []
    for label, own in zip(np.unique(labels), _covariances(samples, labels), strict=True):
        members = labels == label
        shrunk = ((1 - shrinkage) * own + shrinkage * spatial) / np.mean(1 / powers[members])
        components.append((np.log(members.mean()), whole._replace(spatial=shrunk)))

    def estimate(pilots: Pilots) -> Estimate:
        mean, evidence = np.zeros(1, complex), np.full(pilots.y.shape[:2], -np.inf)
        for log_weight, prior in components:
            own, likelihood = gaussian.posterior(prior, pilots)
            evidence = np.logaddexp(evidence, likelihood + log_weight)
            mean = mean + np.exp(likelihood + log_weight - evidence)[..., None, None] * (own - mean)
        return Estimate(mean)

    return Estimator(estimate, len(components) * gaussian.flops(setup))
