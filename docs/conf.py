"""Sphinx's settings. The site opens from disk: it has no web fonts, and equations are MathML."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import polardict

ROOT = Path(__file__).parents[1]

project = "polardict"
release = polardict.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only

# In a docstring, `name` is a link where the name is public, and plain code where it is not.
default_role = "py:obj"
add_module_names = False
autodoc_default_options = {"members": True, "inherited-members": "BaseException, tuple"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_attr_annotations = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"polardict {release}"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
# Summaries are fetched from the pages, which browsers forbid under file://.
html_show_search_summary = False


def write_mathml(translator, node):
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    translator.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def add_the_roots_pages(app, name, source):
    """The README opens the site. Its links, and the changelog's, start one folder up."""
    if file := {"index": "README.md", "changelog": "CHANGELOG.md"}.get(name):
        page = (
            (ROOT / file).read_text(encoding="utf-8").replace("(CHANGELOG.md", "(docs/changelog.md")
        )
        page = re.sub(r"\]\((?!http|#|docs/)", "](../", page).replace("](docs/", "](")
        source[0] = f"{page}\n{source[0]}"


def keep_intervals_on_one_line(app, name, source):
    source[0] = source[0].replace(" ± ", "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}")


def keep_bars_as_text(app, kind, name, member, options, lines):
    """Docstrings write |x| for a magnitude, which reStructuredText takes for a substitution."""
    lines[:] = [
        line if line.startswith((">>>", "...")) else line.replace("|", r"\|") for line in lines
    ]


def keep_colons_as_text(app, kind, name, member, options, lines):
    """Napoleon takes all before a property's first colon for its type, so give it an empty one."""
    if kind in ("property", "attribute") and lines:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", add_the_roots_pages)
    app.connect("source-read", keep_intervals_on_one_line)
    app.connect("autodoc-process-docstring", keep_colons_as_text, priority=0)
    app.connect("autodoc-process-docstring", keep_bars_as_text)
