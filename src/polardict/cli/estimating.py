"""What `estimate` and `score` share: one of our estimators, run on pilots from a file."""

from argparse import Namespace
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.errors import InputError
from polardict.base.targets import resolve
from polardict.cli.building import built, chosen_design, named_entry, tree
from polardict.config.experiments import method_of
from polardict.config.models import Config
from polardict.config.objects import arguments as keys_of
from polardict.designs.dictionary import Dictionary
from polardict.estimation.interface import Combiner, Estimator, Pilots, Setup
from polardict.estimation.registry import ESTIMATORS
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.simulation.atom_count import best_atom_count
from polardict.simulation.observations import Experiment


class _UnknownNoise(Pilots):
    def __init__(self, y: Complex, combiner: Combiner) -> None:
        self.y, self.combiner = y, combiner

    @property
    def noise_variance(self) -> float:  # type: ignore[override]
        raise InputError("this estimator needs the noise variance: give --noise-variance")


def run(
    estimator: Estimator, y: Complex, combiner: Combiner, noise_variance: float | None
) -> Complex:
    """``(n, M, S)`` channels from ``(n, P, S)`` pilots that share a ``(P, M)`` combiner."""
    single: type = np.complex64 if np.iscomplexobj(combiner) else np.float32
    batch: tuple[Complex, Combiner] = (y[None].astype(np.complex64), combiner[None].astype(single))
    pilots = _UnknownNoise(*batch) if noise_variance is None else Pilots(*batch, noise_variance)
    return np.asarray(estimator.estimate(pilots)[0])


class Estimators:
    """Prepares estimators by name. Those that use a dictionary share one."""

    def __init__(
        self, arguments: Namespace, config: Config, scene: Scenario, option: str, from_region: bool
    ) -> None:
        """`from_region` says whether all paths are known to come from the users' region."""
        self._arguments, self._config, self._scene, self._option = arguments, config, scene, option
        # A dictionary that is made for the region misses reflections from elsewhere.
        self._design = "optimised" if from_region else "polar_domain"

    @cached_property
    def _dictionary(self) -> Dictionary:
        entry, size = chosen_design(self._arguments, self._config, self._design)
        dictionary = built(self._config, self._scene, entry, size, self._arguments.notes)
        used = f"the dictionary is {entry['name']} with Q = {dictionary.q} (--design, --size)"
        self._arguments.notes.add(
            "note", [f"{used}, and estimation.atoms is {self._config.estimation.atoms}"]
        )
        return dictionary

    def entry(self, name: str) -> dict[str, object]:
        entry = named_entry(self._config, "estimation.estimators", self._option, name)
        method = method_of(entry)
        if method.sees_truth or method.digital:
            usable = [n for n, m in ESTIMATORS.items() if not (m.sees_truth or m.digital)]
            raise InputError(
                f"{self._option}: {name} needs more than Y and A; use {', '.join(usable)}"
            )
        if "line" in method.needs and self._scene.array.line is None:
            raise InputError(f"{self._option}: {name} needs a uniform line of antennas")
        return entry

    def prepare(
        self, entry: dict[str, object], link: Link, training: Experiment | None
    ) -> Estimator:
        """`training` draws the channels that an estimator may learn from."""
        method, function = method_of(entry), entry.get("function")
        dictionary = self._dictionary if method.uses_dictionary else None
        setup = Setup(self._scene, link, dictionary, training.some_channels if training else None)
        make: Callable[..., Estimator] = partial(resolve(method.target), setup)
        options = (
            {"function": function} if function else keys_of(tree(self._config), method.settings)
        )
        if options.get("atoms") == "best":
            if training is None or (training.snr_db is None and training.power_dbm is None):
                raise InputError(
                    "estimation.atoms: give a number, since your pilots have no model to "
                    "try counts on"
                )
            options["atoms"] = best_atom_count(training, make, dictionary, method.effort)
        return make(**options)
