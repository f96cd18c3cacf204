"""The ``layers`` command."""

import io
import sys
from argparse import Namespace
from pathlib import Path

from qiskit import qpy

from ..errors import OptionError
from ..files.reading import read_circuit
from ..files.writing import check_writable, write_bytes
from ..pauli_based.driver import pauli_layers
from .optimizing import with_declared_constants
from .terminal import say


def layers(arguments: Namespace) -> int:
    """Write a circuit file's layers of Pauli rotations."""
    suffix = Path(arguments.output).suffix.lower()[1:] if arguments.output != "-" else "json"
    if (kind := arguments.format or suffix) not in ("json", "qpy"):
        raise OptionError("the output must end in .json or .qpy, unless --format is given")
    check_writable(arguments.output)
    keys = (
        "max_t_per_layer",
        "effort",
        "ancillas",
        "error",
        "feed_forward",
        "fallback",
        "reorder_terms",
        "time_limit",
        "verify",
    )
    options = {key: getattr(arguments, key) for key in keys}
    circuit = read_circuit(arguments.input)[0]
    circuit, clean = with_declared_constants(circuit) if arguments.clean_inputs else (circuit, ())
    found = pauli_layers(circuit, clean_qubits=clean, **options, progress=sys.stderr.isatty())
    if kind == "qpy":
        qpy.dump(found.circuit, data := io.BytesIO())
    write_bytes(arguments.output, data.getvalue() if kind == "qpy" else found.to_json().encode())
    checked = f", verification: {found.verification}" if found.verification else ""
    if cause := getattr(found.verification, "cause", None):
        checked += f" ({cause})"
    summary = f"{sum(map(len, found.layers))} rotations in {len(found.layers)} layers"
    if found.rotations:
        summary += f", {found.rotations} by arbitrary angles in {found.rotation_depth}"
    say(f"{summary}, mean weight {found.mean_weight:.1f} and largest {found.max_weight}{checked}")
    return 0
