"""The search for the hypothesis of least cost: one loop, which takes a move when it pays.

It is of the family of Newtonised OMP (Mamandipoor, Ramasamy and Madhow, 2016).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle

from polardict.estimation.paths import moves
from polardict.estimation.paths.growth import grown
from polardict.estimation.paths.hypothesis import Hypothesis
from polardict.estimation.paths.moves import Proposals

Move = Callable[[Hypothesis], Proposals]

# A move pays if it gains this much log likelihood.
_LEAST_GAIN = 0.5
# Behind few rows, the first paths may not pay until the rest are found. So paths are added until
# they have lost this much, the penalty of a few; and a third of it where they come one by one.
_PATIENCE = 100.0
# So many paths for each row, at one delay, may stand in for one near source.
_CROWD = 0.1


def search(empty: Hypothesis) -> Hypothesis:
    return improved(empty, MOVES)


def improved(best: Hypothesis, choices: Sequence[Move]) -> Hypothesis:
    """The loop. It tries the moves in turn, until none has a proposal that pays."""
    untried, turns = len(choices), cycle(choices)
    while untried:
        proposal = _cheapest(best, *next(turns)(best))
        if proposal.cost < best.cost - _LEAST_GAIN:
            best, untried = proposal, len(choices)
        else:
            untried -= 1
    return best


def _cheapest(*hypotheses: Hypothesis) -> Hypothesis:
    return min(hypotheses, key=lambda one: one.cost)


def add(old: Hypothesis, careful: bool = False) -> Proposals:
    """Add paths round after round, mending them on the way, until none stands above the noise."""
    limit = old.cost + (patience := _PATIENCE / 3 if careful else _PATIENCE)
    while (new := grown(old, careful)) and new.cost < limit:
        new = improved(new, MENDING)
        # These could not pay even against the noise alone.
        while new.fit and (margins := new.fit.losses / new.noise - new.thresholds).min() < 0:
            new = new.without(margins.argmin())
        if new.residual_energy > old.residual_energy - old.noise:
            return
        old, limit = new, min(limit, new.cost + patience)
        yield new


def add_carefully(old: Hypothesis) -> Proposals:
    """Add paths one by one, near ones too, where some seem to be missing."""
    if old.may_hide_more:
        yield from add(old, careful=True)


def replace_group(old: Hypothesis) -> Proposals:
    """Seek again, carefully, what a group of paths may stand in for.

    Piles of neighbours may be one path with edges, and a crowd at one delay one near source. If a
    path has drifted near, all the others may be its grating lobes.
    """
    if not old.fit:
        return
    piled = old.neighbours_among(old.fit.paths).sum(axis=1) > 1
    together = old.share_delay(old.fit.paths)
    crowd = together[together.sum(axis=1).argmax()]
    # Where no edge is seen, a pair is just two paths.
    group = piled & (old.fit.edges is not None or piled.sum() > 2)
    group |= crowd & (crowd.sum() > _CROWD * old.problem.y.shape[1]) | old.is_near.any()
    if group.any():
        yield from add(old.without(group).polished(), careful=True)


def free_the_gains(old: Hypothesis) -> Proposals:
    """Start afresh with free gains, if much is left or one direction has many delays."""
    problem = old.problem
    delays = old.share_direction(old.fit.paths).sum(axis=1).max() if old.fit else 0
    if problem.has_delays and (not old.leaves_noise or delays > max(len(problem.y) / 5, 1)):
        yield from add(Hypothesis(replace(problem, tied=False), old.stated))


MENDING = (moves.polish, moves.jump_to_aliases, moves.toggle_spreading, moves.move_edges)
# The cheap ones come early, so that the others are seldom tried twice.
MOVES = (
    add,
    moves.remove,
    moves.polish,
    moves.move_edges,
    moves.merge,
    moves.remove_edges,
    add_carefully,
    replace_group,
    free_the_gains,
)
