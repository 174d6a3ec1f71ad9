"""Sphinx's settings. ``python3 .ci/quickstart.py docs`` builds the site with them.

The site is made from the README, the pages and the notebooks as they are, so that they still read
well as plain files. What only Sphinx needs is added to their text here.
"""

import inspect
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

from docutils import nodes
from latex2mathml.converter import convert_to_element
from pygments.lexers import TextLexer

import srk_symbolic as srk

project, release = "srk-symbolic", srk.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "notebooks/*.ipynb"]

html_theme, html_title = "furo", f"srk-symbolic {release}"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"  # Browsers draw it themselves, so the site needs no network.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The notebooks keep their outputs, and CI runs them apart.
nb_render_markdown_format = "myst"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True


def directive(name, *lines):
    return "\n\n```{" + name + "}\n" + "\n".join(lines) + "\n```\n"


def contents(readme):
    """The pages in the order of the README's table. One that is missing there is a warning."""
    pages = re.findall(r"\]\(([\w/-]+)\.md\)", readme.partition("## Manual")[2])
    manual = directive("toctree", ":hidden:", "", *dict.fromkeys(pages))
    return manual + directive(
        "toctree", ":hidden:", ":glob:", ":caption: Notebooks", "", "notebooks/*"
    )


def reference():
    classes = [name for name in srk.__all__ if inspect.isclass(getattr(srk, name))]
    functions = [f".. autofunction:: srk_symbolic.{n}\n" for n in srk.__all__ if n not in classes]
    members = "\n   :members:\n   :special-members: __call__\n"
    types = [f".. autoclass:: srk_symbolic.{name}{members}" for name in classes]
    parts = {"Functions": functions, "Classes": types}
    return "".join(f"\n## {title}{directive('eval-rst', *lines)}" for title, lines in parts.items())


def complete_page(app, name, source):
    if not name.startswith("notebooks"):  # A block that is a file shows its name.
        source[0] = re.sub(
            r'```(\w+) title="(.*)"', r"```{code-block} \1\n:caption: \2\n", source[0]
        )
    if name == "README":
        source[0] += contents(source[0])
    elif name == "docs/reference":
        source[0] += reference()


def draw_rules(table):
    """Chromium ignores MathML's attributes for lines, which a Butcher array needs."""
    rows, columns = (table.get(name, "").split() for name in ("rowlines", "columnlines"))
    for i, row in enumerate(table):
        for j, cell in enumerate(row):
            lines = {"bottom": rows[i : i + 1], "right": columns[j : j + 1]}
            borders = [f"border-{side}: 1px solid;" for side in lines if lines[side] == ["solid"]]
            cell.set("style", " ".join(["padding: 0.3em 0.5em;", *borders]))


def as_mathml(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    latex = re.sub(
        r"\\\\\[\d+pt\]", r"\\\\", node.astext()
    )  # The converter would print this spacing.
    element = convert_to_element(latex, display=display)
    for table in element.iter("mtable"):
        draw_rules(table)
    # The converter has already written its characters as entities.
    mathml = ElementTree.tostring(element, encoding="unicode").replace("&amp;#", "&#")
    scrolling = f'<div style="overflow-x: auto; padding: 0.5em 0">{mathml}</div>'
    translator.body.append(scrolling if display == "block" else mathml)
    raise nodes.SkipNode


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", complete_page)
    app.connect("build-finished", add_index)
