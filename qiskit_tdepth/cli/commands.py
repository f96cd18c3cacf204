"""Export each subcommand under its name for ``main``, and implement ``demo`` and ``synth``."""

from argparse import Namespace
from functools import partial
from typing import Any

from qiskit import transpile

from ..algebra.gate_codes import NAMES
from ..api.metrics import measure
from ..api.synthesis import synthesize
from ..benchmark.generators import cuccaro_adder
from ..files.reading import read_matrix
from ..files.standard_output import write_stdout
from ..files.writing import encode
from ..support.tables import text_table
from ..verification.equivalence import check_equivalence
from .comparing import bench, tradeoff
from .conversion import Job, Outcome, convert
from .layering import layers
from .optimizing import optimize
from .precompiling import precompile
from .terminal import say, shows_progress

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
    write_stdout(text_table(("", "T-depth", "T-count", "CX"), rows) + "\n")
    verdict = check_equivalence(circuit, ours)
    write_stdout(f"Before and after are {verdict}.\n")
    return verdict != "equal"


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
