"""Encode a circuit in an output format, and write each file either completely or not at all."""

import io
import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from qiskit import qpy
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from ..conversion.control_flow import nested
from . import qasm2_writer, qc_writer
from .exporting import has_phase
from .limits import allow_deep_nesting, fault
from .qasm3 import writing as qasm3_writer
from .reading import FORMATS
from .standard_output import write_stdout

#: The extension of each format that is written.
SUFFIXES = {"qasm2": ".qasm", "qasm3": ".qasm", "qpy": ".qpy", "qc": ".qc"}
_LABELS = {"qasm2": "OpenQASM 2", "qasm3": "OpenQASM 3", "qc": ".qc"}


def output_format(path: str, source: str) -> str:
    """Choose a format by the extension, or else keep the source's; ``.qasm`` keeps the source's version.

    The formats that are only read give way to .qc, which holds their constant wires.
    """
    suffix = Path(path).suffix.lower()
    if FORMATS.get(suffix, "qc") not in SUFFIXES:
        raise fault(
            path, None, f"{suffix} files can be read but not written; write .qc, OpenQASM or QPY instead"
        )
    kind = source if suffix == ".qasm" and source == "qasm3" else FORMATS.get(suffix, source)
    return kind if kind in SUFFIXES else "qc"


def check_writable(path: str) -> None:
    """Refuse, before any long work, a path that plainly cannot be written."""
    if path == "-":
        return
    if os.path.isdir(path):
        raise fault(path, None, "cannot write: this path is a folder, not a file")
    try:
        os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        if not os.path.isdir(Path(path).absolute().parent):
            raise fault(path, None, "cannot write: the output folder does not exist") from None
    except OSError as error:
        raise fault(path, None, f"cannot write: {error.strerror}") from None


def write_files(files: Mapping[str, bytes]) -> None:
    """Write the data for each path, where ``-`` is standard output.

    All files are written under temporary names first, so that a full disk replaces none of the old ones.
    """
    if "-" in files:
        write_stdout(files["-"])
    staged = []
    try:
        for path, data in files.items():
            if path == "-":
                continue
            if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
                Path(path).write_bytes(data)
                continue
            target = Path(os.path.realpath(path))
            scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
            staged.append((path, scratch, target))
            scratch.write_bytes(data)
            if target.exists():
                shutil.copymode(target, scratch)
        for path, scratch, target in staged:  # noqa: B007 (the error names the path)
            os.replace(scratch, target)
    except OSError as error:
        raise fault(path, None, f"cannot write: {error.strerror or error}") from None
    finally:
        for _, scratch, _ in staged:
            with suppress(OSError):
                scratch.unlink()


def write_bytes(path: str, data: bytes) -> None:
    """Write to standard output for ``-``; otherwise replace the file in one step."""
    write_files({path: data})


class Encoded(NamedTuple):
    """A circuit in a format, the global phase that this lacks, and a note on all that it lacks."""

    data: bytes
    phase: Any
    note: str | None


def _check_delays(circuit: QuantumCircuit) -> None:
    """Refuse a delay in seconds for QPY, from which Qiskit would read the same number of dt."""
    for step in nested(circuit):
        if step.name == "delay" and getattr(step.operation, "unit", "dt") not in ("dt", "expr"):
            raise QiskitError("QPY keeps delays only in the unit dt; write OpenQASM 3 to keep other units")


def encode(circuit: QuantumCircuit, path: str, kind: str) -> Encoded:
    """Put a circuit in a format."""
    allow_deep_nesting()
    phase: Any = 0
    try:
        if kind == "qpy":
            _check_delays(circuit)
            qpy.dump(circuit, buffer := io.BytesIO())
            return Encoded(buffer.getvalue(), 0, None)
        if kind == "qasm3":
            text = qasm3_writer.dumps(circuit)
        else:
            text, phase = qc_writer.dumps(circuit, path) if kind == "qc" else qasm2_writer.dumps(circuit)
    except QiskitError as error:
        raise fault(path, None, f"cannot write the circuit as {kind}: {error.message}") from None
    notes = []
    if has_phase(phase):
        notes.append(f"{_LABELS[kind]} cannot hold the global phase, {phase}; OpenQASM 3 and QPY can")
    final = circuit.layout and circuit.layout.final_layout
    if final and (order := [final[qubit] for qubit in circuit.qubits]) != sorted(order):
        notes.append(f"{_LABELS[kind]} cannot hold the layout, in which the qubits end at {order}; QPY can")
    return Encoded(text.encode(), phase, "; ".join(notes) or None)
