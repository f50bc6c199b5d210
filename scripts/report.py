"""Write the HTML report, the closing summary and the config that reproduces the run."""

from pathlib import Path
from typing import Any

from polardict.base.files import write_text
from polardict.pipeline.task import check_sources, run
from polardict.report.outcome import Outcome
from polardict.report.page import page
from polardict.report.summary import summary


def main(runs: list[Any], out: list[Path]) -> None:
    outcome, *studies = (Outcome(**one) for one in runs)
    texts = page(outcome, studies), summary(outcome, studies), outcome.config_yaml
    check_sources()
    for path, text in zip(out, texts, strict=True):
        write_text(path, text)


run(main)
