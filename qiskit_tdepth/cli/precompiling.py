"""Run the ``precompile`` command, which compiles the numba kernels and stores them in the cache.

When this file is run as a module, it instead rewrites the list of the kernels to compile.
"""

import subprocess
import sys
from argparse import Namespace

from qiskit import transpile
from qiskit.circuit.library import TGate
from qiskit.quantum_info import random_unitary

from ..algebra.gate_codes import NAMES
from ..api.optimization import optimize
from ..api.synthesis import synthesize
from ..benchmark.generators import gf2_multiplier, qft, random_layers, toffoli_chain, trotter
from ..errors import OptionError
from ..pauli_based.driver import pauli_layers
from ..support.kernels.compiling import compile_everything, requests, work_alone
from ..support.kernels.signatures import Listed, listed, write_list
from .terminal import progress_bar, say


def precompile(_arguments: Namespace) -> int:
    """Fill the cache with kernels for this processor."""
    with progress_bar(len(listed()), "kernel") as bar:
        if not compile_everything(bar.update):
            raise OptionError(
                "the compiled kernels could not be saved; set NUMBA_CACHE_DIR to a writable folder"
            )
    say("The kernels are compiled for this processor, and kept in the cache.")
    return 0


def _usual_job() -> None:
    circuit = toffoli_chain(3).compose(toffoli_chain(3).reverse_bits())
    circuit.ccx(1, 2, 0)
    circuit.rz(0.3, 0)
    transpile(circuit, basis_gates=list(NAMES), optimization_method="tdepth")


def _other_jobs() -> None:
    """Between them, these call every other kernel."""
    for circuit in (gf2_multiplier(3), qft(3)):
        transpile(circuit, basis_gates=list(NAMES), optimization_method="tdepth")
    optimize(qft(4), error=1e-3, verify=True)
    optimize(toffoli_chain(4), clean_qubits=[4, 5], verify=True)
    pauli_layers(trotter(3, 2), error=1e-3, reorder_terms=True)
    synthesize(random_unitary(2, 1), error=1e-3)
    synthesize(TGate().control(), ancillas=1, effort=1)
    for qubits, depth in ((2, 60), (2, 12), (3, 5), (4, 2)):
        synthesize(random_layers(qubits, depth, 1), effort=1)
    for method in ("paper", "mitm"):
        synthesize(random_layers(2, 2, 1), method=method)


def needed_kernels() -> list[Listed]:
    """Run the jobs, in a process that has called no kernel, and list what they call."""
    work_alone()
    entries = []
    for job, is_usual in ((_usual_job, True), (_other_jobs, False)):
        done = len(requests)
        job()
        entries += [Listed.of(kernel, signature, is_usual) for kernel, signature in list(requests)[done:]]
    return entries


if __name__ == "__main__":
    # A kernel that is compiled as another's callee is never asked for, so fill the cache first.
    subprocess.run([sys.executable, "-c", f"import {__spec__.name} as own; own.needed_kernels()"], check=True)
    write_list(needed_kernels())
