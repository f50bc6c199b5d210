"""Dictionaries from names, functions, files and arrays."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError, require_count
from polardict.base.own_code import Function, name_of, numbered
from polardict.base.targets import last_names
from polardict.config import values
from polardict.config.own_designs import from_function
from polardict.designs import registry
from polardict.designs.dictionary import Dictionary, as_dictionary
from polardict.exchange.meanings.codebooks import load_dictionary
from polardict.model.scenario import Scenario

DESIGN_KEYS = last_names(key for line in registry.DESIGNS.values() for key in line.settings)


def design(scene: Scenario, name: Function, size: int, **settings: Any) -> Dictionary:
    """The dictionary of at most `size` atoms that the named design gives for `scene`.

    Parameters
    ----------
    scene
        The array and its users.
    name
        ``"optimised"``, ``"lattice"`` or ``"far_field"`` on any array, and ``"level_curve"``,
        ``"cui_dai"`` or ``"polar_domain"`` on a uniform line. Or your function of any of
        ``scene``, ``size`` and ``rng``, as such or as ``"file.py:function"``.
    size
        The most atoms.
    **settings
        The design's config keys by their last names, such as ``seed`` and ``design_users``.
        Your function gets any others as its arguments.

    Returns
    -------
    dictionary
        Its `grid` is ``(Q, 3)`` in metres, and ``matrix(scene)`` is W.

    Examples
    --------
    >>> from polardict import Scenario
    >>> design(Scenario(), "cui_dai", 516).q
    515
    """
    if not (callable(name) or ".py:" in str(name)):
        return registry.design(scene, name, size, **settings)
    ours = {key: settings.pop(key) for key in ("seed", "conjugate") if key in settings}
    args = {key: value for key, value in settings.items() if key not in DESIGN_KEYS}
    return from_function(scene, require_count("size", size), function=name, args=args, **ours)


def _is_file(given: Any) -> bool:
    return isinstance(given, str | PathLike) and "." in str(given) and ".py:" not in str(given)


def is_design(given: Any) -> bool:
    """Whether it makes a dictionary of any size, and is not one already."""
    return callable(given) or (isinstance(given, str) and not _is_file(given))


def by_name(given: Any) -> dict[str, Any]:
    """One or several of what `made` takes, each under a name of its own."""
    if isinstance(given, Mapping):
        found = {str(name): one for name, one in given.items()}
    else:
        # A grid or a matrix may be a list too, but of plain rows.
        is_several = isinstance(given, Sequence) and not isinstance(given, str)
        is_several = is_several and all(
            is_design(one)
            or _is_file(one)
            or isinstance(one, Dictionary)
            or getattr(one, "ndim", 0) == 2
            for one in given
        )
        found = {}
        for one in given if is_several else [given]:
            name = name_of(one) if is_design(one) else Path(one).stem if _is_file(one) else "given"
            found[numbered(name, found)] = one
    if not found:
        raise InputError("dictionary must name at least one")
    return found


def atom_count(size: int | str, scene: Scenario) -> int:
    """Of a size such as 516 or ``"4M"``."""
    try:
        return values.atoms_of(values.size(str(size)), scene.array.antennas)
    except ValueError as error:
        raise InputError(f"a size {error}") from None


def made(scene: Scenario, given: Any, size: int | str, **settings: Any) -> Dictionary:
    """Only a design takes the size and the settings."""
    if is_design(given):
        return design(scene, given, atom_count(size, scene), **settings)
    return load_dictionary(given, scene) if _is_file(given) else as_dictionary(scene, given)
