"""Run the ``layers`` command, which writes a circuit as layers of commuting Pauli rotations."""

import io
import sys
from argparse import Namespace
from pathlib import Path

from qiskit import qpy

from ..errors import OptionError
from ..files.reading import read_circuit
from ..files.writing import check_writable, write_bytes
from ..pauli_based.driver import pauli_layers
from .options import shared_keywords, with_clean_wires
from .terminal import say


def layers(arguments: Namespace) -> int:
    """Write a circuit file's layers of Pauli rotations."""
    suffix = Path(arguments.output).suffix.lower()[1:] if arguments.output != "-" else "json"
    if (kind := arguments.format or suffix) not in ("json", "qpy"):
        raise OptionError("the output must end in .json or .qpy, unless --format is given")
    check_writable(arguments.output)
    circuit, clean = with_clean_wires(read_circuit(arguments.input)[0], arguments)
    found = pauli_layers(
        circuit,
        effort=arguments.effort,
        ancillas=arguments.ancillas,
        clean_qubits=clean,
        time_limit=arguments.time_limit,
        verify=arguments.verify,
        progress=sys.stderr.isatty(),
        **shared_keywords(arguments),
    )
    if kind == "qpy":
        qpy.dump(found.circuit, data := io.BytesIO())
    write_bytes(arguments.output, data.getvalue() if kind == "qpy" else found.to_json().encode())
    checked = f", verification: {found.verification}" if found.verification else ""
    if cause := getattr(found.verification, "cause", None):
        checked += f" ({cause})"
    summary = f"{sum(map(len, found.layers))} rotations in {len(found.layers)} layers"
    if found.rotations:
        summary += f", {found.rotations} by arbitrary angles in {found.rotation_depth} layers"
    say(f"{summary}, mean weight {found.mean_weight:.1f} and largest {found.max_weight}{checked}")
    return 0
