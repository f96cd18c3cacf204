"""The ``layers`` command."""

import io
import sys
from argparse import Namespace
from pathlib import Path

from qiskit import qpy

from ..api.pauli_based import pauli_layers
from ..errors import OptionError
from ..files.reading import read_circuit
from ..files.writing import check_writable, write_bytes
from .terminal import say


def layers(arguments: Namespace) -> int:
    """Write a circuit file's layers of Pauli rotations."""
    suffix = Path(arguments.output).suffix.lower()[1:] if arguments.output != "-" else "json"
    if (kind := arguments.format or suffix) not in ("json", "qpy"):
        raise OptionError("the output must end in .json or .qpy, unless --format is given")
    check_writable(arguments.output)
    keys = "max_t_per_layer", "effort", "ancillas", "error", "reorder_terms", "time_limit", "verify"
    options = {key: getattr(arguments, key) for key in keys}
    found = pauli_layers(read_circuit(arguments.input)[0], **options, progress=sys.stderr.isatty())
    if kind == "qpy":
        qpy.dump(found.circuit, data := io.BytesIO())
    write_bytes(arguments.output, data.getvalue() if kind == "qpy" else found.to_json().encode())
    checked = f", verification: {found.verification}" if found.verification else ""
    if cause := getattr(found.verification, "cause", None):
        checked += f" ({cause})"
    say(f"{sum(map(len, found.layers))} rotations in {len(found.layers)} layers{checked}")
    return 0
