"""Whether a run's methods can work with its array, pilots and channel."""

from collections.abc import Iterator

from polardict.base.errors import InputError
from polardict.base.targets import resolve
from polardict.config.checks import sweep_points
from polardict.config.models import Config, nested
from polardict.config.objects import array_of, channel_file
from polardict.designs.registry import DESIGNS, ON_ANY_ARRAY
from polardict.estimation.registry import ESTIMATORS, FEWEST_ROWS, FEWEST_VALUES
from polardict.propagation.impairments.registry import switched_on
from polardict.propagation.registry import CHANNEL_MODELS

_MEANINGS = {
    "line": "a uniform line of antennas on the y axis",
    "true paths": "the channel's true paths, which a file or an impaired channel does not give",
    "enough pilots": f"link.pilot_slots × link.rf_chains of at least {FEWEST_ROWS}, and "
    f"{FEWEST_VALUES} values over the band",
    "one path": "one path on a calibrated array",
    "path loss": "the free-space path loss, which link.snrs_db removes",
}


def _offers(config: Config) -> set[str]:
    channel, link = config.channel, config.link
    model = CHANNEL_MODELS.get(channel.model)
    # Whether a function gives its paths, or a dictionary its grid, shows only when it runs.
    offers = {
        "grid",
        "noise",
        "training",
        *(model.offers if model else ["true paths"] * (".py:" in channel.model)),
    }
    offers -= {lost for impairment in switched_on(vars(channel)) for lost in impairment.voids}
    rows = link.pilot_slots * min(link.rf_chains, config.array.antennas)
    facts = {
        "line": array_of(nested(config.flat())).line is not None,
        "enough pilots": rows >= FEWEST_ROWS and rows * config.band.subcarriers >= FEWEST_VALUES,
        "path loss": link.snrs_db is None,
    }
    return offers | {name for name, holds in facts.items() if holds}


def _check(config: Config) -> Iterator[str]:
    if channel_file(settings := nested(config.flat())):
        resolve("polardict.config.stated:require_enough_users")(settings)
    offers = _offers(config)
    for entry in config.dictionary.designs:
        for need in set(DESIGNS[entry.name].needs if entry.is_built_in else ()) - offers:
            raise InputError(
                f"dictionary.designs: {entry.name} needs {_MEANINGS[need]}; "
                f"on this array use {', '.join(ON_ANY_ARRAY)} or your own"
            )
    for name in (entry.name for entry in config.estimation.estimators if entry.is_built_in):
        for need in sorted(set(ESTIMATORS[name].needs) - offers):
            raise InputError(f"estimation.estimators: {name} needs {_MEANINGS[need]}")
        for assumed in sorted(set(ESTIMATORS[name].assumes) - offers):
            yield f"estimation.estimators: {name} assumes {_MEANINGS[assumed]}; it may do badly"


def check_pairings(config: Config) -> list[str]:
    """Refuse a method that cannot run, and return warnings about those that will do badly."""
    return list(
        dict.fromkeys(warning for point in sweep_points(config) for warning in _check(point))
    )
