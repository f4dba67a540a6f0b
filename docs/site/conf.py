"""Sphinx's settings. The site is the README, every page in docs/, and the Python reference.

The pages are plain Markdown that reads well as it is, so what only the site needs is added here.
"""

import re
import shutil
from importlib import import_module
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.util import logging

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"\[([^\]]+)\]\(([^)#]+)\)")
PACKAGES = [
    f"outbid.{name}" for name in ("market", "mechanisms", "agents", "engine", "experiments")
]
MANUAL = "\n".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
NAMED = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))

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


def load_late_names():
    """Some packages import a name only when it is asked for, and autodoc would not ask."""
    for package in map(import_module, PACKAGES):
        vars(package).update({name: getattr(package, name) for name in package.__all__})


def skip_inner(app, holder, name, member, skip, options):
    """A class's member is public only if the manual names it."""
    return True if holder != "module" and name not in NAMED else None


def plain_defaults(app, kind, name, member, options, signature, returns):
    """A default that prints as <factory> is not Python, so Sphinx could not parse it."""
    return signature and re.sub(r"<[^<>]*>", "...", signature), returns


def check_complete(app, environment):
    documented = environment.get_domain("py").objects
    for package in PACKAGES:
        for name in import_module(package).__all__:
            if f"{package}.{name}" not in documented:
                logging.getLogger(__name__).warning(f"the reference lacks {package}.{name}")


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    load_late_names()
    app.connect("autodoc-skip-member", skip_inner)
    app.connect("autodoc-process-signature", plain_defaults)
    app.connect("env-check-consistency", check_complete)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", adapt)
    app.connect("build-finished", add_index)
