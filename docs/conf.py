"""Builds the manual as a site. The front page is the README, and the reference comes from the docstrings."""

import inspect
import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

import simpy_nhpp
from simpy_nhpp import results

DOCS = Path(__file__).parent
# The module from which users import each name that has a page.
MODULES = {name: module for module in (simpy_nhpp, results) for name in module.__all__}
# Those that users call or subclass. Other methods that start with an underscore get no entry.
SPECIAL_METHODS = "__call__, __getitem__"
# These give their subclasses members that are not ours to describe.
FOREIGN_BASES = "object, BaseException, ValueError, Mapping, Process, Event, BaseResource, Resource, PriorityResource"

project, release = "simpy_nhpp", simpy_nhpp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
html_theme, html_title = "furo", f"simpy_nhpp {release}"
html_show_copyright = html_show_sourcelink = False
html_static_path, html_css_files = ["static"], ["site.css"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = numpydoc_class_members_toctree = False


def write_reference(app):
    """A page for each name."""
    folder = DOCS / "reference"
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        old.unlink()
    for name, module in MODULES.items():
        entry = f".. autofunction:: {name}"
        if inspect.isclass(getattr(module, name)):
            entry = autoclass(name, is_made_by_users=module is simpy_nhpp)
        page = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module.__name__}\n\n{entry}\n"
        (folder / f"{name}.rst").write_text(page, encoding="utf-8")


def autoclass(name, is_made_by_users):
    # Every rate has the members of Rate, which are described once, on its page.
    inherited_up_to = FOREIGN_BASES if name == "Rate" else f"{FOREIGN_BASES}, Rate"
    options = [":members:", f":special-members: {SPECIAL_METHODS}", f":inherited-members: {inherited_up_to}"]
    return "\n   ".join([f".. autoclass:: {name}{'' if is_made_by_users else '()'}", *options])


def toctree(pages, caption=""):
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}" if caption else "", "", *pages, "```\n"])


def front_page():
    """The README, whose tables of pages also give the sidebar its groups and their order."""
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    page = re.sub(r"\]\((?!https?:|#)", "](../", readme).replace("](../docs/", "](")
    for caption, rows in re.findall(r"^\| (\w[\w ]*) \| What is in it \|\n((?:\|.*\n)+)", page, re.MULTILINE):
        page += toctree(re.findall(r"^\| \[.*?\]\((.*?)\.md\)", rows, re.MULTILINE), caption)
    return page


def complete_page(app, name, source):
    source[0] = source[0].replace("/README.md", "/docs/index.md")
    if name == "index":
        source[0] = front_page()
    elif name == "api":
        source[0] += toctree(f"reference/{one}" for one in sorted(MODULES, key=str.lower))


def link_names(app, document):
    """A public name in backticks becomes a link to its page, so the Markdown needs no special syntax."""
    # Docstrings make their own links, and on the command line's page, fit and sample are commands.
    if app.env.docname.startswith(("reference/", "guides/command-line")):
        return
    for literal in list(document.findall(nodes.literal)):
        name = literal.astext()
        if name in MODULES and not isinstance(literal.parent, (addnodes.pending_xref, nodes.reference, nodes.title)):
            link = addnodes.pending_xref("", literal.deepcopy(), refdomain="py", reftype="obj", reftarget=name)
            link["refdoc"] = app.env.docname
            literal.replace_self(link)


def find_name(app, environment, link, text):
    """A public name needs no module in front of it, wherever it is mentioned."""
    if (name := link["reftarget"]) in MODULES:
        domain, target = environment.get_domain("py"), f"{MODULES[name].__name__}.{name}"
        return domain.resolve_xref(environment, link["refdoc"], app.builder, "obj", target, link, text)
    return None


def hide_private_arguments(app, what, name, thing, options, signature, returns):
    return signature and re.sub(r", _\w+=None", "", signature), returns


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", complete_page)
    app.connect("doctree-read", link_names)
    app.connect("missing-reference", find_name)
    app.connect("autodoc-process-signature", hide_private_arguments, priority=400)
