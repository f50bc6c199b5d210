"""The few lines that end a run."""

from polardict.report.findings import findings
from polardict.report.outcome import Outcome


def summary(outcome: Outcome, studies: list[Outcome]) -> str:
    headings, rows = outcome.designs()
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (headings, *rows)]
    notes = [f"note: {note}" for note in outcome.notes()]
    warned = outcome.warnings()
    notes += [f"warning: {warning}" for warning in warned]
    facts = filter(None, [*outcome.flatness(), *notes, outcome.verdicts(), outcome.sweep_note()])
    lines = [*table, "", *findings(outcome), *facts]
    lines += [
        f"warning: studies.{study.facts['study']}: {text}"
        for study in studies
        for text in study.warnings()
        if text not in warned
    ]
    return "\n".join([*lines, ""])
