"""Build or search for one dictionary."""

from pathlib import Path

from polardict.base.targets import resolve
from polardict.config.objects import dictionary_of, scenes_of
from polardict.config.sections import Settings, arguments
from polardict.pipeline.task import check_sources, run
from polardict.tables import stored


def main(
    settings: Settings, design: Settings, size: int, site: Path | None, out: list[Path]
) -> None:
    scene, _ = scenes_of(settings, stored.read_site(site))
    if "rebuild" in design:
        # A grid of the paper, from its printed parameters.
        readings = arguments(settings, design["keys"])
        dictionary = resolve(design["rebuild"])(scene, **design["parameters"], **readings)
    else:
        dictionary = dictionary_of(settings, scene, design, size)
    check_sources()
    for candidates in out[1:]:
        stored.write(candidates, dictionary.candidates or {})
    stored.write_dictionary(out[0], dictionary)


run(main)
