"""Sphinx's settings. `tox -e docs` builds the manual into site/."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

ROOT = Path(__file__).parents[1]

project = html_title = "srgm"
root_doc = "contents"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
# Options such as --by must keep their two hyphens.
smartquotes = False

# The pages use only Markdown that GitHub and GitLab show too: $...$, ```math and links to headings.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

# An example runs in its own folder and writes files there, so the gallery gets a copy.
examples = shutil.copytree(ROOT / "examples", ROOT / "build" / "examples", dirs_exist_ok=True)
# At full size, these three take minutes.
SHORTER = {
    "compare_methods.py": "200",
    "rank_strategies.py": "--series nlr ntds musa_sys2 musa_sys3 musa_sys4 musa_sys6",
    "van_pul_tables.py": "2000",
}


def arguments(gallery: dict[str, object], script: dict[str, str]) -> list[str]:
    return SHORTER.get(Path(script["src_file"]).name, "").split()


# Sphinx cannot cache a setting that is a function, and would warn of it.
suppress_warnings = ["config.cache"]
sphinx_gallery_conf = {
    "reset_argv": arguments,
    "examples_dirs": str(examples),
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "ExampleTitleSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}


# Browsers draw MathML themselves. Sphinx's default, MathJax, would be fetched from the network.
html_math_renderer = "mathml"


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    """Write a formula as MathML. LaTeX that docutils does not know stops the build."""
    is_block = isinstance(node, nodes.math_block)
    mathml = tex2mathml(node.astext(), as_block=is_block)
    # Chromium sets no space around a function's name, so manual.css adds it.
    translator.body.append(re.sub("<mi>(?=log<|exp<)", '<mi class="function">', mathml))
    raise nodes.SkipNode


def skip_routing(app: Sphinx, what: str, name: str, *_: object) -> bool | None:
    """Leave out the methods that scikit-learn adds to every estimator for metadata routing."""
    return True if name.endswith("_request") else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", skip_routing)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
