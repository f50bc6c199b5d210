"""Files written by earlier releases still open. Never regenerate the samples."""

from pathlib import Path

import pytest

import polardict as pol
from polardict.config.loading import load
from polardict.tables.names import TABLES
from polardict.tables.reading import read_table

V1 = Path(__file__).parent / "v1"


@pytest.mark.parametrize("kind", ["mat", "npz", "parquet", "csv"])
def test_version_1_dictionaries(kind):
    found = pol.load_dictionary(
        V1 / f"dictionary.{kind}", pol.Scenario(pol.LinearArray(4, 5, 3, 2))
    )
    assert (found.q, found.notes) == (6, ())
    assert list(found.grid[0]) == pytest.approx([12.5, -21.650635, -2])


def test_version_1_config_and_table():
    assert load(V1 / "config.yaml").link.coherence_block == 2000
    designs = read_table(V1, "designs")
    assert set(designs) <= set(TABLES["designs"])
    assert sorted(designs.query("source == 'published'")["q"]) == [501, 514, 1290, 1298]
