"""`polardict evaluate`"""

from argparse import Namespace
from typing import Any

from polardict.base.errors import InputError
from polardict.base.intervals import cells, mean_interval_db
from polardict.cli.building import scenes, settings, tell_read
from polardict.config.checks import check_size
from polardict.config.objects import dictionary_of
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import DESIGNS, ON_ANY_ARRAY
from polardict.designs.scoring import batch_errors, report_positions
from polardict.exchange.meanings.codebooks import load_dictionary
from polardict.quality.measures import coherence


def _table(rows: list[dict[str, Any]]) -> str:
    width = max(len(row["design"]) for row in rows)
    lines = [f"{'':<{width}}  {'Q':>6}  coherence  NMSE_opt (dB), with its 95 % interval"]
    lines += [
        f"{row['design']:<{width}}  {row['q']:>6}  {row['coherence']:>9.3f}  "
        f"{row['nmse_opt_db']:>6.2f}  [{row['nmse_opt_lo_db']:.2f}, {row['nmse_opt_hi_db']:.2f}]"
        for row in rows
    ]
    return "\n".join(lines)


def command(arguments: Namespace) -> None:
    config, notes = settings(arguments), arguments.notes
    known, scene = scenes(config, notes)
    own = load_dictionary(
        arguments.file, known, variable=arguments.variable, conjugate=arguments.conjugate
    )
    check_size(str(arguments.file), str(max(own.q, 2)), config.array.antennas)
    tell_read(notes, arguments.file, own)
    positions = report_positions(scene, config.seed, config.samples.report_users)

    def score(name: str, dictionary: Dictionary) -> dict[str, Any]:
        interval = mean_interval_db(batch_errors(scene, dictionary, positions))
        facts = {"design": name, "q": dictionary.q, "coherence": coherence(scene, dictionary)}
        return facts | cells("nmse_opt_db", interval)

    first, ours = score(arguments.file.name, own), []
    usable = DESIGNS if known.array.line else ON_ANY_ARRAY
    for name in () if arguments.alone else usable:
        try:
            ours.append(score(name, dictionary_of(config.tree(), known, {"name": name}, own.q)))
        except InputError as error:
            notes.add("note", [f"{name} is left out: {error}"])
    if arguments.json:
        notes.answer(**first, users=len(positions), seed=config.seed, designs=ours)
    else:
        print(_table([first, *ours]))
