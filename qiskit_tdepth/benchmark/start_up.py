"""Time the first call in a new environment."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from ..support.tables import text_table

_FIRST_CALL = """
import time
import qiskit

circuit = qiskit.QuantumCircuit(5)
circuit.ccx(0, 1, 2)
circuit.ccx(1, 2, 0)
circuit.ccx(2, 3, 4)
circuit.rz(0.3, 0)
basis = ["h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx"]
start = time.perf_counter()
qiskit.transpile(circuit, basis_gates=basis, optimization_method="tdepth")
print(time.perf_counter() - start)
"""


def _first_and_later_seconds(package: str | None) -> tuple[float, float]:
    """Time the call with an empty cache, and again. A package is first installed into a scratch folder."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(scratch, "cache"))}
        if package:
            environment["PYTHONPATH"] = str(Path(scratch, "packages"))
            install = ["install", "--quiet", "--no-deps", "--target", environment["PYTHONPATH"]]
            subprocess.run([sys.executable, "-m", "pip", *install, Path(package).resolve()], check=True)
        command = [sys.executable, "-P", "-c", _FIRST_CALL]
        first = float(subprocess.check_output(command, env=environment))
        later = float(subprocess.check_output(command, env=environment))
    return first, later


def start_up(options: argparse.Namespace) -> str:
    """Time the installed package, and each wheel or checkout that is given beside it."""
    rows = []
    for package in [None, *options.beside]:
        first, later = _first_and_later_seconds(package)
        if package is None:
            installed_first = first
        figures = [first, later, first / later, installed_first / first]
        rows.append((package or "as installed", *(f"{figure:.2f}" for figure in figures)))
    heads = ("package", "first call, s", "later process, s", "first over later", "installed over this")
    return text_table(heads, rows)
