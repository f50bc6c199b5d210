"""Files of format version 1 still open whole. Add to this folder; never edit it."""

from pathlib import Path

import numpy as np
import pytest

import polardict as pol
from polardict.config.loading import load
from polardict.tables.reading import read_table

V1 = Path(__file__).parent / "v1"


@pytest.mark.parametrize("kind", ["mat", "npz", "parquet", "csv"])
def test_dictionaries(kind):
    scene = pol.Scenario(pol.LinearArray(4, 5, 3, 2))
    found = pol.load_dictionary(V1 / f"dictionary.{kind}", scene)
    assert found.q == 6
    assert list(found.grid[0]) == pytest.approx([12.5, -21.650635, -2])
    with np.load(V1 / "dictionary.npz") as stored:
        np.testing.assert_allclose(found.matrix(scene), stored["W"], atol=1e-9)


def test_config_and_table():
    assert load(V1 / "config.yaml").link.coherence_block == 2000
    designs = read_table(V1, "designs")
    assert sorted(designs.query("source == 'published'")["q"]) == [501, 514, 1290, 1298]
