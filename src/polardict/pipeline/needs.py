"""Megabytes and seconds that jobs ask for. `make bench-scale` holds them against use."""

from polardict.config.models import Config

Needs = tuple[int, float]


def _mb(complex_values: float, python_mb: int = 400) -> int:
    return round(python_mb + complex_values * 8 / 2**20)


def scoring(config: Config, size: int, users: int, met: float) -> Needs:
    """For a job that holds the responses of `users`, and sets `met` users against `size` atoms."""
    antennas = config.array.antennas
    held = 8 * antennas * size + 2.5 * min(2 * users * antennas, 2**26) + 16 * users
    # The first term holds when the bounds prune well; poor grids cost up to a dense product.
    return _mb(held), 30 + met * antennas * (1e-8 + size * 5e-11)


def batch(config: Config, size: int) -> int:
    """Realisations to simulate at once: enough for fast products, and few enough for memory."""
    link, antennas = config.link, config.array.antennas
    elements = max(link.pilot_slots * link.rf_chains * antennas, link.users * max(size, antennas))
    return 1 << min(max(2**23 // elements, 1).bit_length() - 1, 7)


def simulate(config: Config, size: int, drops: int, effort: float) -> Needs:
    link, antennas, atoms = config.link, config.array.antennas, config.estimation.atoms
    pilots, picks = link.pilot_slots * link.rf_chains, 8 if atoms == "best" else atoms
    shared = min(antennas**2 * size / 2, 2**25) / 2 + 7 * antennas * size
    each = 2 * pilots * antennas + link.users * (3 * size + 60 * antennas)
    flops = antennas * (size + pilots) * (4 * pilots + 8 * link.users * picks)
    seconds = 30 + drops * config.samples.realisations * effort * (3e-4 + flops / 5e10)
    return _mb(shared + batch(config, size) * each), seconds


def summary(values: float) -> Needs:
    """Tables, figures and the report, by the number of values that they hold."""
    return _mb(12 * values, python_mb=700), 60 + values * 2e-5
