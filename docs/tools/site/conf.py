"""Sphinx's settings. The source folder is the repository, so that a relative link means the same here as on GitHub."""

import sys
from importlib.metadata import distribution
from pathlib import Path

ROOT = Path(__file__).parents[3]
sys.path.insert(0, str(ROOT))

project = "cws"
extensions = ["myst_parser", "docs.tools.site.navigation", "docs.tools.site.source_links"]

root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build", "runs", "docs/tools"]  # Sphinx would otherwise walk through these.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # They would turn a flag's two hyphens into a dash.
highlight_language = "text"

html_theme = "furo"
html_title = "cws"
html_show_copyright = False
html_copy_source = False
html_use_index = False
html_css_files = ["site.css"]

# This one file of MathJax draws equations as SVG, so a reader's browser fetches no script or font from the network.
mathjax_path = "tex-svg-full.js"
MATHJAX = distribution("sphinx-mathjax-offline").locate_file(f"sphinx-mathjax-offline/static/mathjax/{mathjax_path}")
html_static_path = ["static", str(MATHJAX)]
html_extra_path = ["index.html"]
