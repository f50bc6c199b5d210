"""The built manual works from disk, and the notebook runs."""

import re
import subprocess
import sys

import matplotlib
import nbformat
import pytest
from matplotlib import pyplot
from running import ROOT
from test_browser import chromium

import polardict as pol

pytestmark = pytest.mark.system


def test_the_site_has_equations_a_reference_and_a_search_with_no_network(tmp_path):
    site = tmp_path / "site"
    build = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", site]
    subprocess.run(build, check=True)
    pages = {page.stem: page.read_text(encoding="utf-8") for page in site.glob("*.html")}

    for name, page in pages.items():
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page), name
        # The converter leaves a command that it does not know as text.
        assert not re.search(r"<m[iot]\w*[^>]*>\\", page), name
    assert "<mfrac>" in pages["concepts"]
    assert [name for name in pol.__all__ if f'id="polardict.{name}"' not in pages["api"]] == []
    # A description that starts like "S. " would lose its first word to a numbered list.
    assert "<ol" not in pages["api"]

    address = f"{(site / 'search.html').as_uri()}?q=Newtonised"
    results = chromium(tmp_path, "--virtual-time-budget=5000", "--dump-dom", address)
    assert 'href="paths.html' in results.partition('id="search-results"')[2]


def test_the_notebook_is_stored_clean_and_ends_near_the_bound():
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)

    matplotlib.use("agg")
    names = {}
    for cell in cells:
        exec(cell.source, names)
    assert len(pyplot.get_fignums()) == 3
    pyplot.close("all")
    at_20_db = names["table"].query("snr_db == 20").set_index("estimator")["nmse_db"]
    assert at_20_db["ridge"] > at_20_db["psomp"] > at_20_db["paths"]
    assert at_20_db["paths"] == pytest.approx(at_20_db["cramer_rao"], abs=1)
