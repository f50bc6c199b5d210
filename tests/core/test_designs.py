import numpy as np
import obvious
import pytest

import polardict as pol


def judged_db(scene, grid, users=40_000):
    return obvious.db(pol.nmse_opt(scene, grid, scene.sample_positions(users, 99)))


def test_the_search_is_no_worse_than_the_published_grid(paper, grid_4m):
    found = pol.design(paper, "level_curve", 516)
    assert list(found.candidates["n_curves"]) == list(range(129, 517))
    assert found.q <= 516
    assert judged_db(paper, found.grid) <= judged_db(paper, grid_4m) + 0.05


@pytest.mark.parametrize("height_m", [0, 6])
def test_screening_finds_the_optimum_of_the_full_search(height_m):
    scene = pol.Scenario(pol.LinearArray(24, 4, 40, height_m))
    full, screened = (
        pol.design(scene, "level_curve", 160, design_users=12_000, screen=s) for s in (False, True)
    )
    behind = dict(zip(full.candidates["n_curves"], full.candidates["behind_best_db"], strict=True))
    assert behind[screened.n_curves] < 0.03
    assert screened.candidates["users"].sum() < 0.4 * full.candidates["users"].sum()


def test_a_size_below_the_antenna_count_is_searched_and_noted(paper):
    found = pol.design(paper, "level_curve", 40, design_users=500)
    assert found.n_curves <= found.q <= 40
    assert "below M" in found.notes[0]


@pytest.mark.parametrize(("size", "target_db"), [(516, -6.0), (1290, -9.5)])
def test_optimised_reaches_its_targets_on_fresh_users(paper, size, target_db):
    found = pol.design(paper, "optimised", size)
    assert found.q <= size
    assert judged_db(paper, found.grid, 200_000) <= target_db


@pytest.mark.parametrize("seed", range(8))
def test_optimised_is_never_worse_than_level_curves(seed):
    scene = obvious.random_scenario(seed)
    ours, theirs = (
        pol.design(scene, name, 48, design_users=3000) for name in ("optimised", "level_curve")
    )
    assert ours.q <= 48
    assert judged_db(scene, ours.grid, 10_000) <= judged_db(scene, theirs.grid, 10_000) + 0.03


def test_a_small_site_gets_a_dictionary_that_serves_unseen_users(grid_4m, rng):
    def crowd(count):
        return np.column_stack([rng.normal([12, 4], 1.0, (count, 2)), np.full(count, -15)])

    scene, unseen = pol.Scenario(region=pol.Site(crowd(300))), crowd(5000)
    own = pol.design(scene, "optimised", 516, design_users=5000)
    assert (
        obvious.db(pol.nmse_opt(scene, own.grid, unseen) / pol.nmse_opt(scene, grid_4m, unseen))
        < -3
    )
