"""The manual's examples, and the layout."""

import ast
import doctest
import re
from importlib.metadata import version
from pathlib import Path

import pytest

import qiskit_tdepth

ROOT, PACKAGE = Path(__file__).parent.parent, Path(qiskit_tdepth.__file__).parent
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if ">>>" in page.read_text()]
WITHOUT_QISKIT = ["algebra", "gate_lists", "rotations", "emission", "phase_polynomials", "engine"]
LAYERS = [
    "errors",
    "tuning",
    "support",
    "semantics",
    *WITHOUT_QISKIT,
    "approximation",
    "optimizer",
    "verification",
]
LAYERS += [
    "conversion",
    "frontend",
    "counting",
    "pipeline",
    "api",
    "pauli_based",
    "visualization",
    "transpiler",
    "files",
    "benchmark",
    "cli",
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        re.sub("```.*", "", page.read_text()), {}, page.name, str(page), 0
    )
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert results.attempted and not results.failed


def imports(path):
    """Yield the full name of everything that a file imports."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def test_imports_point_down_and_use_only_public_qiskit():
    for path in PACKAGE.glob("*/**/*.py"):
        own = path.relative_to(PACKAGE).parts[0]
        for name in imports(path):
            top, inner, *_ = [*name.split("."), None]
            if top == "qiskit_tdepth" and inner != "__version__":
                assert LAYERS.index(inner) <= LAYERS.index(own), (path, name)
                assert own != "verification" or inner in ("verification", "semantics", "support", "errors"), (
                    path,
                    name,
                )
            if top == "qiskit":
                assert own not in (*WITHOUT_QISKIT, "optimizer") and "._" not in name, (
                    path,
                    name,
                )


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text()
    for name in qiskit_tdepth.__all__:
        assert getattr(qiskit_tdepth, name).__doc__
        assert f"`{name}" in manual
    assert qiskit_tdepth.__version__ == version("qiskit-tdepth")
