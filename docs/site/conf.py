"""Sphinx's settings. The site is the README, every page in docs/, and the Python reference.

The pages are plain Markdown that reads well as it is, so what only the site needs is added here.
"""

import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"\[([^\]]+)\]\(([^)#]+)\)")

project = html_title = "outbid"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/site/*.rst"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the dashes of a flag into one.
default_role = "code"  # Docstrings put code between single backticks.

autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "Model,Agent,BaseException,tuple",
}
python_maximum_signature_line_length = 80
python_use_unqualified_type_names = True
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"  # It uses the reader's own fonts, and loads nothing from elsewhere.
html_copy_source = html_show_copyright = False


def contents():
    """The pages in the order of the README's table, and then any that it leaves out."""
    listed = re.findall(
        r"^\| \[[^\]]+\]\((docs/[^)#]+)\.md", (ROOT / "README.md").read_text("utf-8"), re.M
    )
    found = sorted(f"docs/{page.stem}" for page in ROOT.glob("docs/*.md"))
    pages = dict.fromkeys([*listed, *found, "docs/site/reference", "CONTRIBUTING"])
    return "\n".join(["", "```{toctree}", ":hidden:", "", *pages, "```", ""])


def adapt(app, name, source):
    """Give the README the site's contents. A link to a folder has no page to lead to."""
    folder = (ROOT / name).parent
    source[0] = LINK.sub(lambda to: to[1] if (folder / to[2]).is_dir() else to[0], source[0])
    if name == root_doc:
        source[0] += contents()


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", adapt)
    app.connect("build-finished", add_index)
