"""Ten times the antennas, the atoms and the trials; and the screened search beside the full one."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polardict as pol
from polardict.base.intervals import paired_gain_db
from polardict.designs.scoring import batch_errors, report_positions
from speed.measuring import finished_jobs, met, polardict, show

# One design and power show how each job grows, and so do the surface's first 60 values of N_Γ.
_BASE = [
    "paper.compare=false",
    "dictionary.designs=level_curve",
    "link.powers_dbm=15",
    "dictionary.sizes=10M",
    "samples.drops=168",
]
_CASES = {
    "M = 129, Q = 1290": ["surface.curves_max=188"],
    "M = 1290 at λ/2, Q = 12,900": [
        "array.antennas=1290",
        "array.spacing_wavelengths=0.5",
        "surface.curves_max=1349",
    ],
    "M = 129, Q = 12,900": ["dictionary.sizes=100M", "surface.curves_max=188"],
    "Ten times the drops": ["samples.drops=1680", "surface.curves_max=188"],
}
_STAGES = ("search", "surface", "evaluate", "simulate")


def _case(folder: Path, name: str, settings: list[str]) -> tuple[object, ...]:
    polardict(folder, "run", "--cores", "2", "--set", *_BASE, *settings)
    jobs = finished_jobs(folder)
    seconds = [sum(j["kernel_seconds"] for j in jobs if j["rule"] == stage) for stage in _STAGES]
    peak_mb = max(job["peak_mb"] for job in jobs)
    memory = max(job["peak_mb"] / job["needs"][0] for job in jobs)
    runtime = max(job["cpu_seconds"] / (60 + job["needs"][1]) for job in jobs)
    holds = met(peak_mb < 2000 and memory < 1 and runtime < 3)
    return (
        name,
        *(f"{s:.1f}" for s in seconds),
        f"{peak_mb:.0f}",
        f"{memory:.0%}",
        f"{runtime / 3:.0%}",
        holds,
    )


def _screening() -> Iterator[tuple[object, ...]]:
    cases = [
        (pol.LinearArray(), 516),
        (pol.LinearArray(), 1290),
        (pol.LinearArray(1290, 0.5), 1600),
    ]
    for array, size in cases:
        scene, found, cells = pol.Scenario(array), [], []
        for screen in (False, True):
            started = time.perf_counter()
            found.append(pol.design(scene, "level_curve", size, design_users=10_000, screen=screen))
            cells.append(f"{found[-1].n_curves} in {time.perf_counter() - started:.1f} s")
        fresh = report_positions(scene, 1, 200_000)
        loss, _, high = paired_gain_db(*(batch_errors(scene, d, fresh) for d in reversed(found)))
        yield array.antennas, size, *cells, f"{loss:.3f} ± {high - loss:.3f}"


def main() -> None:
    headings = (
        "Case",
        *(f"{stage} (s)" for stage in _STAGES),
        "Largest job (MB)",
        "Of declared memory",
        "Of declared time",
        "",
    )
    with TemporaryDirectory() as scratch:
        show(
            "Scale",
            headings,
            (_case(Path(scratch) / str(i), *case) for i, case in enumerate(_CASES.items())),
        )
    show("Screening", ("M", "Size", "N_Γ, full search", "N_Γ, screened", "Loss (dB)"), _screening())
