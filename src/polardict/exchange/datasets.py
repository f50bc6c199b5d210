"""The Monte Carlo's draws as a file, for people who train networks, and their estimates of it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, blocks
from polardict.base.errors import InputError, one_line
from polardict.base.files import require_file
from polardict.exchange.axes import layout_of
from polardict.exchange.candidates import join_cells
from polardict.exchange.channel_files import complex_data
from polardict.exchange.opening import open_container
from polardict.exchange.saving import Chunk, open_saved
from polardict.exchange.stamps import Stamp, parse_stamp
from polardict.simulation.observations import Batch, Experiment

_CHUNK_NUMBERS = 1 << 20


def _numbers_per_user(experiment: Experiment, one_combiner: bool) -> tuple[int, int]:
    """Of H and Y together, and of A."""
    antennas, rows = experiment.scene.array.antennas, experiment.link.measurements
    return (antennas + rows) * experiment.scene.subcarriers, rows * antennas * (not one_combiner)


def first_combiner(experiment: Experiment) -> Any:
    return Batch(experiment, range(1), range(1)).combiner[0]


def size_bytes(experiment: Experiment, count: int, one_combiner: bool) -> int:
    signals, combiner = _numbers_per_user(experiment, one_combiner)
    return count * (8 * signals + int(first_combiner(experiment).itemsize) * combiner + 48)


def chunks(levels: Sequence[Experiment], count: int, one_combiner: bool = False) -> Iterator[Chunk]:
    """The first realisation of drops 0, 1, …, a user a row. Drops take the `levels` in turn."""
    experiment, users = replace(levels[0], realisations=1), levels[0].link.users
    level_name = "power_dbm" if experiment.snr_db is None else "snr_db"
    values = np.array([getattr(one, level_name) for one in levels], float)
    variances = np.array([one.noise_variance for one in levels])
    drops = range(-(-count // users))
    for block in blocks(
        len(drops), _CHUNK_NUMBERS // (users * sum(_numbers_per_user(experiment, False)))
    ):
        batch, indices = Batch(experiment, drops[block], range(1)), np.array(drops[block])
        if one_combiner:
            batch.combiner = np.repeat(first_combiner(experiment)[None], len(batch), axis=0)
        turn = indices % len(levels)
        deviations = np.sqrt(variances[turn]).astype(np.float32)[:, None, None, None]
        by_user = {
            "H": batch.drop_channels.astype(np.complex64),
            "Y": batch.signal + deviations * batch.noise,
            "positions": batch.truth.positions,
        }
        by_drop = {"noise_variance": variances[turn], level_name: values[turn], "drop": indices}
        by_drop |= {} if one_combiner else {"A": batch.combiner}
        rows = {name: np.concatenate(array) for name, array in by_user.items()}
        rows |= {name: np.repeat(array, users, axis=0) for name, array in by_drop.items()}
        if np.isnan(rows["positions"]).any():
            del rows["positions"]
        yield {name: array[: count - block.start * users] for name, array in rows.items()}


@dataclass(frozen=True)
class Dataset:
    path: Path
    stamp: Stamp
    _arrays: dict[str, Any]

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of H: users, antennas and subcarriers."""
        users, antennas, subcarriers = (*self._arrays["H"].shape, 1)[:3]
        return users, antennas, subcarriers

    def rows(self, name: str, rows: slice = slice(None)) -> Any:
        array = self._arrays[name]
        try:
            return np.asarray(array[:] if name == "A" and len(array.shape) == 2 else array[rows])
        except Exception as error:  # Each library has its own errors for a damaged file.
            raise InputError(f"{self.path}: {name} is damaged ({one_line(error)[:80]})") from None


@contextmanager
def open_dataset(path: Path) -> Iterator[Dataset]:
    require_file(path, 1 << 50)
    with ExitStack() as stack:
        try:
            text, arrays = open_saved(path, stack)
        except (InputError, PermissionError):
            raise
        except Exception:
            text, arrays = "", {}
        stamp = parse_stamp(path, text)
        if (
            not stamp
            or "dataset" not in stamp
            or not {"H", "Y", "A", "drop", "noise_variance"} <= set(arrays)
        ):
            raise InputError(
                f"{path}: not a whole file as `polardict dataset` writes it, which must come first"
            )
        yield Dataset(path, stamp, arrays)


def read_estimates(
    path: Path, shape: tuple[int, int, int], variable: str | None, axes: str | None
) -> tuple[Complex, tuple[str, ...]]:
    """Estimates of a dataset's H, in its ``(n, M, S)`` shape."""
    container = open_container(path)
    join_cells(container, 0, stack=True)
    planes = [name for name in container.whole() if container.arrays[name].squeeze().ndim > 1]
    sized = [
        name for name in container.whole() if container.arrays[name].size / np.prod(shape) in (1, 2)
    ]
    option = "choose one with --variable"
    name = (
        container.named(variable)
        if variable
        else container.choose(sized or planes, "estimates", option)
    )
    data, notes = complex_data(container, name)
    if not np.isfinite(data).all():
        raise InputError(f"{path}: {name} holds NaN or infinity")
    sizes = dict(zip(("users", "antennas", "subcarriers"), shape, strict=True))
    usual = [tuple(sizes), ("users", "antennas")]
    layout = layout_of(f"{path}: {name}", data.shape, sizes, axes, "--axes", usual)
    return layout.arrange(data), container.account({name: f"the estimates ({layout})"}) + notes
