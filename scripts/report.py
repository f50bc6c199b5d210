"""Write the HTML report, the closing summary and the config that reproduces the run."""

from pathlib import Path

from polardict.base.files import write_text
from polardict.pipeline.task import Task, run
from polardict.report.outcome import Outcome
from polardict.report.page import page
from polardict.report.summary import summary


def work(task: Task) -> None:
    outcome = Outcome(task.params)
    texts = {
        "report.html": page(outcome),
        "summary.txt": summary(outcome),
        "config.yaml": outcome.config_yaml,
    }
    task.check_sources()
    for name, text in texts.items():
        write_text(Path(task.stem) / name, text)


run(work)
