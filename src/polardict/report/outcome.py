"""What a run found, in the form that the page and the summary both use."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from polardict.tables.claims import VERDICTS
from polardict.tables.reading import leading_estimator, read_table, where

Grid = tuple[list[str], list[list[str]]]
_MOST_ROWS = 60


def with_interval(value: float, high: float, digits: int = 2) -> str:
    return (
        f"{value:.{digits}f} ± {high - value:.{digits}f}" if np.isfinite(high) else f"{value:.5g}"
    )


def _optional(value: float, spec: str) -> str:
    return format(value, spec) if np.isfinite(value) else "–"


class Outcome:
    def __init__(self, params: dict[str, Any]) -> None:
        self.params = params
        self.folder = Path(params["tables"])
        self.config = dict(params["config"])
        self.swept = list(self.config["sweep"])

    @cached_property
    def config_yaml(self) -> str:
        return yaml.safe_dump(
            self.config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=88
        )

    def _shown(self, name: str) -> pd.DataFrame:
        """A table, cut to the reference point if a sweep makes it too long to read."""
        table = read_table(self.folder, name)
        return where(table, **self.params["reference"]) if self.is_cut else table

    @cached_property
    def is_cut(self) -> bool:
        return bool(self.swept) and len(read_table(self.folder, "designs")) > _MOST_ROWS

    def _names(self, row: dict[str, Any]) -> list[str]:
        size = str(row["size"]) if row["source"] == "file" else row["size_label"]
        return [*(f"{row[key]:g}" for key in self.swept), row["design"], size, row["source"]]

    @property
    def _name_headings(self) -> list[str]:
        return [*self.swept, "Design", "Size", "Source"]

    def designs(self) -> Grid:
        rows = [
            [
                *self._names(r),
                str(r["q"]),
                _optional(r["n_curves"], ".0f"),
                _optional(r["beta"], ".4g"),
                with_interval(r["nmse_opt_db"], r["nmse_opt_hi_db"]),
            ]
            for r in self._shown("designs").to_dict("records")
        ]
        return [*self._name_headings, "Q", "N_Γ", "β", "NMSE_opt (dB)"], rows

    def gains(self) -> tuple[str, Grid]:
        """Each design against the first, in NMSE_opt and at the highest power."""
        table = self._shown("gains")
        table = table[table["design"] != table["reference_design"]]
        power_dbm = max(self.config["link"]["powers_dbm"])
        estimator = leading_estimator(self._shown("se"))
        rows = []
        for _, own in table.groupby([*self.swept, "design", "size", "source"], sort=False):
            simulated = where(own, estimator=estimator, power_dbm=power_dbm)
            parts = (
                where(own, metric="nmse_opt"),
                where(simulated, metric="nmse"),
                where(simulated, combiner="mmse"),
            )
            cells = [
                with_interval(*part[["gain", "gain_hi"]].iloc[0]) if len(part) else "–"
                for part in parts
            ]
            rows.append([*self._names(own.iloc[0]), own["reference_design"].iloc[0], *cells])
        headings = [
            *self._name_headings,
            "Against",
            "NMSE_opt (dB)",
            "NMSE (dB)",
            "Sum SE (bit/s/Hz)",
        ]
        return f"NMSE and sum SE (MMSE combining) are those of {estimator} at {power_dbm:g} dBm.", (
            headings,
            rows,
        )

    def flatness(self) -> list[str]:
        table = where(
            read_table(self.folder, "flatness"), **self.params["reference"], within_db=0.05
        )
        return [
            f"Size {r['size_label']}: {r['count']} of {r['candidates']} values of N_Γ "
            f"come within {r['within_db']:g} dB "
            f"of the best ({r['n_curves_min']} to {r['n_curves_max']})."
            for r in table.to_dict("records")
        ]

    def notes(self) -> list[str]:
        table = read_table(self.folder, "designs")
        noted = table[table["notes"] != ""]
        return list(dict.fromkeys(f"{r.design}: {r.notes}" for r in noted.itertuples()))

    @cached_property
    def claims(self) -> pd.DataFrame:
        return read_table(self.folder, "claims")

    def verdicts(self) -> str:
        if not self.params["claims_stated"]:
            reason = (
                "paper.compare is off"
                if self.params["is_papers"]
                else "This is not the paper's scenario"
            )
            return f"{reason}, so no published number or grid was used."
        counts = ", ".join(
            f"{(self.claims['verdict'] == verdict).sum()} {verdict}" for verdict in VERDICTS
        )
        skipped = self.params["claims_stated"] - len(self.claims)
        unrun = (
            f" {skipped} more need a design, size, estimator or power that was not run."
            if skipped
            else ""
        )
        borderline = self.claims["borderline"].sum()
        unsure = f" For {borderline}, the interval crosses a limit." if borderline else ""
        return f"The paper's numbers: {counts}.{unsure}{unrun}"

    def sweep_note(self) -> str:
        fixed = ", ".join(f"{key} = {value:g}" for key, value in self.params["reference"].items())
        what = "Tables here, and figures" if self.is_cut else "Figures"
        return f"{what} that are not against a swept key show {fixed}." if fixed else ""
