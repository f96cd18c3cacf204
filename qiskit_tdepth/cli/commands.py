"""The subcommands by name, and the short ones."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from qiskit import transpile
from qiskit.circuit.library import TGate
from qiskit.quantum_info import random_unitary

from ..algebra.gate_codes import NAMES
from ..api import optimization
from ..api.metrics import measure
from ..api.synthesis import synthesize
from ..benchmark.generators import cuccaro_adder, gf2_multiplier, qft, random_layers, toffoli_chain, trotter
from ..emission.frame_walk import walk_groups
from ..errors import OptionError
from ..files.reading import read_matrix
from ..files.writing import encode
from ..support.kernel_cache import is_cached
from ..support.tables import text_table
from ..verification.equivalence import check_equivalence
from .comparing import bench, tradeoff
from .conversion import Job, Outcome, convert
from .layering import layers
from .optimizing import optimize
from .terminal import progress_bar, say, shows_progress

__all__ = ["bench", "demo", "layers", "optimize", "precompile", "synth", "tradeoff"]


def demo(_arguments: Namespace) -> int:
    """Show the main job on an adder."""
    circuit = cuccaro_adder(4)
    say("Optimizing a 4-bit ripple-carry adder. The first run compiles for a while.")
    theirs = transpile(circuit, basis_gates=list(NAMES), optimization_level=3, qubits_initially_zero=False)
    ours = transpile(circuit, optimization_method="tdepth")
    rows = [
        (name, *measure(each))
        for name, each in (("before", circuit), ("Qiskit, level 3", theirs), ("after, with tdepth", ours))
    ]
    print(text_table(("", "T-depth", "T-count", "CX"), rows))
    verdict = check_equivalence(circuit, ours)
    print(f"Before and after are {verdict}.")
    return verdict != "equal"


def precompile(_arguments: Namespace) -> int:
    """Fill the cache, by small jobs that between them call every kernel."""
    jobs: list[Callable[[], object]] = [
        partial(transpile, gf2_multiplier(3), basis_gates=list(NAMES), optimization_method="tdepth"),
        partial(transpile, qft(3), basis_gates=list(NAMES), optimization_method="tdepth"),
        partial(optimization.optimize, qft(4), error=1e-3, verify=True),
        partial(optimization.optimize, trotter(3, 2), reorder_terms=True),
        partial(optimization.optimize, toffoli_chain(4), clean_qubits=[4, 5]),
        partial(synthesize, random_unitary(2, 1), error=1e-3),
        partial(synthesize, TGate().control(), ancillas=1, effort=1),
        partial(synthesize, random_layers(2, 60, 1), effort=1),
        *(partial(synthesize, random_layers(*size, 1), effort=1) for size in ((2, 12), (3, 5), (4, 2))),
        *(partial(synthesize, random_layers(2, 2, 1), method=method) for method in ("paper", "mitm")),
    ]
    with progress_bar(len(jobs), "job") as bar:
        for job in jobs:
            job()
            bar.update()
    if not is_cached(walk_groups):
        raise OptionError("no cache folder is writable; set NUMBA_CACHE_DIR to one that is")
    say("The kernels are compiled for this processor, and kept in the cache.")
    return 0


def _synthesize_one(options: dict[str, Any], job: Job) -> Outcome:
    result = synthesize(job.item, **options)
    keys = "t_depth", "t_count", "lower_bound", "optimal", "method", "error"
    facts = {"qubits": result.circuit.num_qubits, **{key: getattr(result, key) for key in keys}}
    facts["layers"] = [[pauli.to_label() for pauli in layer] for layer in result.layers]
    verdict = f"error {result.error:.3g}" if result.error else f"lower bound {result.lower_bound}"
    verdict = "proved optimal" if result.optimal else verdict
    summary = f"T-depth {result.t_depth} ({verdict}), T-count {result.t_count}"
    encoded = encode(result.circuit, job.output, job.kind)
    return Outcome(encoded.data, summary, facts, [encoded.note])


def synth(arguments: Namespace) -> int:
    """Synthesize matrix files."""
    options = {
        key: getattr(arguments, key) for key in ("method", "effort", "ancillas", "time_limit", "error")
    }
    options["progress"] = shows_progress(arguments)
    return convert(
        arguments,
        arguments.inputs,
        lambda path: (read_matrix(path), "qasm2"),
        partial(_synthesize_one, options),
    )
