"""Time the first call in a new environment, and what the kernels of a wheel cost in speed."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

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
_WARM_CALLS = """
import timeit
from qiskit.quantum_info import Operator
from qiskit_tdepth import optimize, synthesize
from qiskit_tdepth.benchmark.generators import cuccaro_adder, random_layers

adder = cuccaro_adder(256)
unitaries = [Operator(random_layers(3, 5, seed)) for seed in range(20)]
for call in (lambda: optimize(adder), lambda: list(map(synthesize, unitaries))):
    print(min(timeit.repeat(call, number=1, repeat=6)))
"""


class _Seconds(NamedTuple):
    """The first call with an empty cache and in a later process, and two warm jobs."""

    first: float
    later: float
    optimize: float
    synthesize: float


def _seconds(package: str | None) -> _Seconds:
    """Time the installed package, or another after installing it into a scratch folder."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(scratch, "cache"))}
        if package:
            environment["PYTHONPATH"] = str(Path(scratch, "packages"))
            install = ["install", "--quiet", "--no-deps", "--target", environment["PYTHONPATH"]]
            subprocess.run([sys.executable, "-m", "pip", *install, Path(package).resolve()], check=True)

        def printed(code: str) -> list[float]:
            output = subprocess.check_output([sys.executable, "-P", "-c", code], env=environment)
            return [float(line) for line in output.split()]

        [first] = printed(_FIRST_CALL)
        later = median(printed(_FIRST_CALL)[0] for _ in range(3))
        return _Seconds(first, later, *printed(_WARM_CALLS))


def start_up(options: argparse.Namespace) -> str:
    """Time the installed package, and each wheel or checkout that is given beside it."""
    rows = []
    for package in [None, *options.beside]:
        name = Path(package).name if package else "as installed"
        rows.append((name, *(f"{seconds:.2f}" for seconds in _seconds(package))))
    return text_table(("seconds", "first call", "later process", "warm optimize", "warm synthesize"), rows)
