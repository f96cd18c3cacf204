"""Time the first call in a new environment, and compare a wheel's kernels with locally compiled ones."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ..support.tables import text_table

#: The packages take turns, and each figure is the least of its rounds, since a machine's speed drifts.
_ROUNDS = 3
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
_WARM_CALLS = """
import timeit
from qiskit.quantum_info import Operator
from qiskit_tdepth import optimize, synthesize
from qiskit_tdepth.benchmark.generators import cuccaro_adder, random_layers

adder = cuccaro_adder(256)
unitaries = [Operator(random_layers(3, 5, seed)) for seed in range(20)]
for call in (lambda: optimize(adder), lambda: list(map(synthesize, unitaries))):
    print(min(timeit.repeat(call, number=1, repeat=3)))
"""


def _install(package: str, folder: Path) -> None:
    options = ["--quiet", "--no-deps", "--target", str(folder)]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, Path(package).resolve()], check=True)


def _copy_installed(folder: Path) -> None:
    """Copy this package without the kernels that it has compiled, since those are read wherever they are."""
    package = Path(__file__).parents[1]

    def compiled_here(parent: str, names: list[str]) -> list[str]:
        return [name for name in names if ".kernel" in name and Path(parent).name == "__pycache__"]

    shutil.copytree(package, folder / package.name, ignore=compiled_here)


def _seconds(folder: Path) -> list[float]:
    """Time the first call with an empty cache, that call in a later process, and the warm calls."""
    seconds: list[float] = []
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(folder)}
        for code in (_FIRST_CALL, _FIRST_CALL, _WARM_CALLS):
            output = subprocess.check_output([sys.executable, "-P", "-c", code], env=environment)
            seconds += map(float, output.split())
    return seconds


def start_up(options: argparse.Namespace) -> str:
    """Time each wheel or checkout that is given, or else the installed package."""
    with tempfile.TemporaryDirectory() as scratch:
        folders: dict[str, Path] = {}
        for number, package in enumerate(options.packages):
            folders[package] = folder = Path(scratch, str(number))
            _install(package, folder)
        if not folders:
            folders["as installed"] = Path(scratch)
            _copy_installed(Path(scratch))
        rounds = [[_seconds(folder) for folder in folders.values()] for _ in range(_ROUNDS)]
    rows = [
        (name, *(f"{seconds:.2f}" for seconds in least))
        for name, least in zip(folders, np.min(rounds, axis=0))
    ]
    return text_table(("seconds", "first call", "later process", "warm optimize", "warm synthesize"), rows)
