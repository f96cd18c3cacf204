"""The configuration with which Sphinx builds the manual: ``sphinx-build -W docs docs/_build``."""

import inspect
import re
import shutil
from pathlib import Path

from qiskit.transpiler.basepasses import BasePass

import qiskit_tdepth

DOCS = Path(__file__).parent
#: These methods are Qiskit's interface or serve the package itself, so the reference leaves them out.
INTERNAL_METHODS = {"changed", "lowered", "of", "pass_manager", "run", "with_output", "with_verdict"}

project = "qiskit-tdepth"
author = "The qiskit-tdepth developers"
release = qiskit_tdepth.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
exclude_patterns = ["_build", "_templates", "jupyter_execute"]
templates_path = ["_templates"]

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

myst_heading_anchors = 3
# The notebooks are stored with their outputs, because some take minutes or need large extras.
nb_execution_mode = "off"
nb_merge_streams = True

add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_inherit_docstrings = False
napoleon_numpy_docstring = False
napoleon_use_ivar = True
python_maximum_signature_line_length = 90


def copy_notebooks(app, config):
    """Copy the notebooks into this folder, since Sphinx reads no file outside it."""
    shutil.rmtree(DOCS / "notebooks", ignore_errors=True)
    shutil.copytree(DOCS.parent / "notebooks", DOCS / "notebooks", ignore=shutil.ignore_patterns(".*"))


def follow_the_copy(app, name, source):
    """Redirect the links between pages and notebooks, which are written to work in the repository."""
    source[0] = re.sub(r"\]\(((?:\.\./)*)\.\./notebooks/", r"](\1notebooks/", source[0])
    source[0] = source[0].replace("](../docs/", "](../")


def is_left_out(app, what, name, member, skip, options):
    """Show a class's methods and properties. Its docstring already describes its fields."""
    is_method_or_property = callable(member) or isinstance(member, property | classmethod)
    return skip or name in INTERNAL_METHODS or not is_method_or_property


def escape_kets(app, what, name, member, options, lines):
    """Keep reStructuredText from reading the bar of a ket as the start of a substitution."""
    lines[:] = [line.replace("|0⟩", r"\|0⟩") for line in lines]


def signature_of_pass(app, what, name, member, options, signature, return_annotation):
    """Show a pass's own arguments, which the metaclass of Qiskit's passes hides."""
    if not inspect.isclass(member) or not issubclass(member, BasePass):
        return None
    _, *parameters = inspect.signature(member.__init__).parameters.values()
    plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature(plain)), None


def setup(app):
    app.connect("config-inited", copy_notebooks)
    app.connect("source-read", follow_the_copy)
    app.connect("autodoc-process-docstring", escape_kets)
    app.connect("autodoc-process-signature", signature_of_pass)
    app.connect("autodoc-skip-member", is_left_out)
