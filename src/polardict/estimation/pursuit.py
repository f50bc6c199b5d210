"""The greedy loop of simultaneous orthogonal matching pursuit, for many problems at once."""

from collections.abc import Callable

import numpy as np

from polardict.base.arrays import Complex, Index, Real, energy


def pursue(
    y: Complex,
    atoms: int,
    choose: Callable[[Complex, Index], Index],
    sensed: Callable[[Index], Complex],
) -> tuple[Index, Complex]:
    """Support ``(n, atoms)`` and least-squares gains ``(n, atoms, S)`` for ``(n, S, P)`` pilots.

    ``choose(residual, taken)`` names each problem's next atom, and ``sensed(atom)`` gives its
    ``(n, P)`` column ψ. An atom that adds nothing to the span of the earlier ones gets no gain.
    """
    count, subcarriers, _ = y.shape
    support = np.empty((count, atoms), np.intp)
    gains = np.empty((count, atoms, subcarriers), y.dtype)
    # Column j of the sensed support is basis[j] + Σ_{i<j} overlaps[i, j]·basis[i].
    overlaps = np.zeros((count, atoms, atoms), y.dtype)
    basis: list[tuple[Complex, Real]] = []
    residual = y
    for step in range(atoms):
        support[:, step] = choose(residual, support[:, :step])
        column = sensed(support[:, step])
        full_energy = new_energy = energy(column)
        for earlier, (direction, inverse_energy) in enumerate(basis):
            overlaps[:, earlier, step] = np.vecdot(direction, column) * inverse_energy
            column = column - overlaps[:, earlier, step, None] * direction
            new_energy = energy(column)
        is_new = new_energy > (1e3 * np.finfo(y.dtype).eps) ** 2 * full_energy
        inverse_energy = is_new / np.maximum(new_energy, np.finfo(y.dtype).tiny)
        basis.append((column, inverse_energy))
        gains[:, step] = np.vecdot(column[:, None], residual) * inverse_energy[:, None]
        if step + 1 < atoms:
            residual = residual - gains[:, step, :, None] * column[:, None]
    for step in range(atoms - 1, 0, -1):
        gains[:, :step] -= overlaps[:, :step, step, None] * gains[:, step, None]
    return support, gains


def combine(
    atom_rows: Complex, support: Index, gains: Complex, out: Complex | None = None
) -> Complex:
    """Σ_j gain_j·w_j as ``(n, S, M)``, from the ``(Q, M)`` rows w."""
    total = np.multiply(gains[:, 0, :, None], atom_rows[support[:, 0], None], out=out)
    for step in range(1, support.shape[1]):
        total += gains[:, step, :, None] * atom_rows[support[:, step], None]
    return np.asarray(total)
