"""Memory and single-core time of each kind of job. `make bench-scale` holds them against use."""

from dataclasses import dataclass
from pathlib import Path

from polardict.config.models import Config

_PYTHON_MB = 400
_COMPLEX64_MB = 8 / 2**20
# A user against a grid when the bounds prune well; poor grids cost up to a dense product.
_USER_ANTENNA_S = 1e-8
_DENSE_PAIR_ANTENNA_S = 5e-11


@dataclass(frozen=True)
class Needs:
    mem_mb: int
    seconds: float = 30


def _mb(*complex_counts: float, base: int = _PYTHON_MB) -> int:
    return round(base + sum(complex_counts) * _COMPLEX64_MB)


def _scoring_s(antennas: int, size: int, users: float) -> float:
    return users * antennas * (_USER_ANTENNA_S + size * _DENSE_PAIR_ANTENNA_S)


def site(file: Path) -> Needs:
    return Needs(500 + file.stat().st_size // 20_000)


def grid(config: Config, size: int) -> Needs:
    return Needs(_mb(8 * config.array.antennas * size))


def search(config: Config, size: int) -> Needs:
    antennas, users = config.array.antennas, config.samples.design_users
    prepared = min(users * antennas, 2**26)
    training = min(max(users / 2, 25 * size) * antennas, 2**25)
    met = 3000 * size + 100 * users
    return Needs(
        _mb(max(2.2 * prepared, 5 * training), 4 * antennas * size, 16 * users),
        30 + _scoring_s(antennas, size, met),
    )


def evaluate(config: Config, size: int) -> Needs:
    antennas, users = config.array.antennas, config.samples.report_users
    return Needs(
        _mb(3 * 2**23, 6 * antennas * size, 12 * users),
        30 + _scoring_s(antennas, size, users + size),
    )


def surface(config: Config, curves: range, largest_size: int) -> Needs:
    antennas, users = config.array.antennas, config.surface.users
    densest = curves.stop * max(largest_size / antennas, 2)
    grids = len(curves) * config.surface.betas
    return Needs(
        _mb(2.2 * users * antennas, min(4 * densest, 16 * users) * antennas, 24 * densest),
        30 + grids * _scoring_s(antennas, curves.stop, users),
    )


def coherence(config: Config) -> Needs:
    antennas = config.array.antennas
    size = min(25 * antennas, 100_000)
    return Needs(_mb(3 * antennas * size), 30 + 20 * _scoring_s(antennas, size // 10, size))


def size_without_dictionary(config: Config) -> int:
    """The posterior's sample of positions takes the place of a dictionary."""
    return min(40 * config.array.antennas, 2**23 // config.array.antennas)


def batch(config: Config, size: int) -> int:
    """Realisations to simulate at once: enough for fast products, and few enough for memory."""
    link, antennas = config.link, config.array.antennas
    elements = max(link.pilot_slots * link.rf_chains * antennas, link.users * max(size, antennas))
    return 1 << min(max(2**23 // elements, 1).bit_length() - 1, 7)


def simulate(config: Config, size: int, drops: int, effort: float) -> Needs:
    link, antennas = config.link, config.array.antennas
    measurements = link.pilot_slots * link.rf_chains
    features = min(antennas**2 * size / 2, 2**25) / 2
    per_realisation = 2 * measurements * antennas + link.users * (3 * size + 60 * antennas)
    flops = (
        antennas
        * (size + measurements)
        * (
            4 * measurements
            + 8 * link.users * (8 if config.estimation.atoms == "best" else config.estimation.atoms)
        )
    )
    return Needs(
        _mb(features, 7 * antennas * size, batch(config, size) * per_realisation),
        30 + drops * config.samples.realisations * effort * (3e-4 + flops / 5e10),
    )


def summary(values: float, files: int = 0) -> Needs:
    """Tables, figures and the report, by the number of values and files that they read."""
    return Needs(_mb(12 * values, base=700), 60 + values * 2e-5 + files / 50)
