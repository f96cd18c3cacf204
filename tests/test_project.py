"""The layout of the package and of its tests, and its version."""

import ast
from importlib.metadata import version
from pathlib import Path

import qiskit_tdepth

ROOT, PACKAGE = Path(__file__).parent.parent, Path(qiskit_tdepth.__file__).parent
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


def test_the_tests_mirror_the_package():
    def folders(root):
        return {path.parent.name for path in root.glob("*/*.py")}

    assert folders(ROOT / "tests") == folders(PACKAGE)


def test_the_version_is_the_same_everywhere():
    assert qiskit_tdepth.__version__ == version("qiskit-tdepth")
    assert f"\nversion: {qiskit_tdepth.__version__}\n" in (ROOT / "CITATION.cff").read_text()
