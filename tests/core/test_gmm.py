import numpy as np
import obvious
import pytest

import polardict as pol


def errors_db(scene, H, training, A, rng, variance=0.1):
    y = A @ H + variance**0.5 * obvious.complex_normal(rng, len(H), len(A), H.shape[2])
    found = (
        pol.estimate(scene, y, A, name, variance, training=training) for name in ("gmm", "lmmse")
    )
    return y, [obvious.db(pol.nmse(one, H).mean()) for one in found]


def unit_power(H):
    return H / np.sqrt(np.mean(abs(H) ** 2, axis=(1, 2), keepdims=True))


@pytest.mark.parametrize("subcarriers", [1, 5])
def test_it_nears_the_estimate_that_knows_each_users_subspace(rng, subcarriers):
    scene = pol.Scenario(pol.LinearArray(24), band=pol.Band(1, subcarriers))
    bases = np.linalg.qr(obvious.complex_normal(rng, 6, 24, 2))[0][rng.integers(6, size=1300)]
    H = unit_power(bases @ obvious.complex_normal(rng, 1300, 2, subcarriers))
    A = obvious.signs(rng, 8, 24)
    y, (gmm_db, lmmse_db) = errors_db(scene, H[:300], H[300:], A, rng)
    told = bases[:300] @ np.linalg.pinv(A @ bases[:300]) @ y
    assert gmm_db < obvious.db(pol.nmse(told, H[:300]).mean()) + 1
    assert gmm_db < lmmse_db - 6


@pytest.mark.parametrize("known", [2, 5, 40, 600])
def test_it_loses_nothing_where_channels_are_one_gaussian(rng, known):
    mixing = obvious.complex_normal(rng, 12, 12) * 0.7 ** np.arange(12)
    H = unit_power(mixing @ obvious.complex_normal(rng, 400 + known, 12, 1))
    scene = pol.Scenario(pol.LinearArray(12))
    _, (gmm_db, lmmse_db) = errors_db(scene, H[:400], H[400:], obvious.signs(rng, 6, 12), rng)
    assert gmm_db < lmmse_db + 0.3
