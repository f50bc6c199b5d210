"""Tables through pdflatex with no package, and figures with pgfplots alone."""

import re
import subprocess
import sys
import unicodedata
from dataclasses import replace

import pandas as pd
import pytest

from polardict.leaderboard.catalogue import BENCHMARKS
from polardict.leaderboard.cells import read_cells
from polardict.leaderboard.printing import as_latex
from polardict.leaderboard.table import table_of
from polardict.tables.latex import escaped

NAMES = ("β-OMP", "[ℓ₁] Λ×Ω", "*Réseau ‖Ĥ‖²", "fast 🚀", "信道", "a_b & 5% $\\x{ ~^#<|>")
REASON = "σ² ≤ 10⁻³ and θ\u0302 ≈ 5°: “Größe” of Łódź’s ½ µm…\x1b\n\nis wrong"


def compile_in(folder, body, head=r"\documentclass{article}"):
    page = f"{head}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    (folder / "page.tex").write_text(page, encoding="ascii")
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    result = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout[-2000:]
    assert "Missing character" not in (folder / "page.log").read_text(encoding="latin-1")


def compile_results(folder):
    """Every figure and table of a run, in a two-column document. Returns how many."""
    body = []
    for path in sorted(folder.glob("results/**/*.tex")):
        line = rf"\input{{{path.relative_to(folder)}}}"
        if path.parent.name == "figures":
            holder = re.search(r"in a (figure\*?)", path.read_text(encoding="ascii"))[1]
            body.append(rf"\begin{{{holder}}}{line}\end{{{holder}}}\clearpage")
        elif path.parent.name == "tables":
            body.append(rf"{line}\clearpage")
    compile_in(folder, "\n".join(body), r"\documentclass[twocolumn]{article}\usepackage{pgfplots}")
    assert "Overfull" not in (folder / "page.log").read_text(encoding="latin-1")
    return len(body)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("β-OMP", r"$\beta$-OMP"),
        ("λΛΑς", r"$\lambda$$\Lambda$A$\sigma$"),
        ("2×‖h‖²", r"2$\times$$\Vert$h$\Vert$\textsuperscript{2}"),
        ("é e\u0301 Ĥ θ\u0302", r"\'{e} \'{e} \^{H} $\hat{\theta}$"),
        ("µ ℓ₁ ﬁ ≠", r"$\mu$ $\ell$\textsubscript{1} fi $\neq$"),
        ("🚀\ufe0f 信 ∉", "{[}rocket] {[}U+4FE1] {[}U+2209]"),
        ("a\0\n\nb ＄", r"a b \$"),
    ],
)
def test_text_is_spelled_as_an_author_would(text, latex):
    assert escaped(text) == latex


@pytest.mark.system
def test_all_tables_compile_with_awkward_names_and_reasons(tmp_path):
    stored = read_cells()
    cell = next(c for c in stored if (c.benchmark, c.snr_db) == ("dense", 10))
    own = [replace(cell, estimator=name) for name in NAMES]
    own += [replace(cell, estimator="Σ", reason=REASON, errors=[])]
    own += [replace(cell, estimator="wordy", reason="σ is wrong. " * 2000, errors=[])]
    tables = [(BENCHMARKS["dense"], own), *((one, []) for one in BENCHMARKS.values())]
    body = [as_latex(one, table_of(one, cells, stored)) for one, cells in tables]
    assert r"$\sigma$\textsuperscript{2} $\leq$ 10" in body[0]
    compile_in(tmp_path, "".join(body))


@pytest.mark.system
def test_every_character_compiles_in_a_caption(tmp_path):
    chars = map(chr, range(sys.maxunicode + 1))
    # The many that print as their number are all alike.
    chars = [c for c in chars if unicodedata.category(c) not in ("Cn", "Co", "Cs")]
    spelled = {escaped(f"{c}\u0302") + escaped(c) for c in chars if "U+" not in escaped(c)}
    spelled = [*sorted(spelled), escaped("\udc80\ue000\U0010ffff")]
    lines = (" ".join(spelled[at : at + 20]) for at in range(0, len(spelled), 20))
    table = "\\begin{{table}}\\caption{{{}}}\\end{{table}}\\clearpage"
    compile_in(tmp_path, "\n".join(map(table.format, lines)))


@pytest.mark.system
def test_the_usual_figures_compile_and_read_their_own_numbers(rerun):
    chosen = {"figures.curves": [{"design": "cui_dai", "label": name} for name in NAMES]}
    chosen |= {"figures.intervals": "bars", "sweep": {"link.combiner": ["signs", "phases"]}}
    rerun.configure({"figures.formats": "tex", "sweep.link.users": [1, 2], "studies.a": chosen})
    rerun.run()
    assert compile_results(rerun.path) == 3 + 2 * 4
    drawn = pd.read_csv(rerun.results / "figures" / "fig7_nmse_4M.csv").filter(like="evel")
    rows = rerun.table("nmse").query("design == 'level_curve' and `link.users` == 2")
    for suffix, values in (("_band_y", rows["nmse_lo_db"]), ("curves_y", rows["nmse_db"])):
        (column,) = drawn.filter(regex=f"{suffix}$")
        assert list(drawn[column][:2]) == pytest.approx(list(values), rel=1e-5)
