"""Read a circuit or a matrix from a file or from standard input, and detect the format of a circuit."""

import io
import os
import re
import sys
import warnings
from pathlib import Path

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..algebra.jit import Array
from . import qasm2, qc, qpy, quipper, real
from .limits import MAX_BYTES, allow_deep_nesting, fault
from .qasm3 import reading as qasm3
from .qasm_source import without_comments
from .text import decode

#: The format of each file extension.
FORMATS = {
    ".qasm": "qasm2",
    ".qasm2": "qasm2",
    ".qasm3": "qasm3",
    ".qpy": "qpy",
    ".qc": "qc",
    ".real": "real",
    ".quipper": "quipper",
    ".quip": "quipper",
}
_MAX_MATRIX_BYTES = 1 << 20


def display_name(path: str) -> str:
    """Name a path, where ``-`` is standard input."""
    return "<stdin>" if path == "-" else path


def _read(path: str, limit: int) -> bytes:
    try:
        if path == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(limit + 1)
    except OSError as error:
        raise fault(path, None, error.strerror or str(error)) from None
    if len(data) > limit:
        raise fault(
            display_name(path), None, f"the file is larger than {limit >> 20} MiB, which is the limit"
        )
    if not data.strip():
        raise fault(display_name(path), None, "the file is empty")
    return data


def _text_format(text: str, suffix: str) -> str:
    """Tell a format by the content, and where that leaves it open by the extension."""
    if re.match(r"(?:\s|#[^\n]*\n)*+\.[a-z]+\s", text, re.IGNORECASE):
        return (
            "real" if re.search(r"^\s*+\.(?:variables|begin)\b", text, re.IGNORECASE | re.MULTILINE) else "qc"
        )
    if re.match(r"\s*Inputs:", text):
        return "quipper"
    return FORMATS[suffix] if FORMATS.get(suffix) in ("qc", "real", "quipper") else "qasm"


def parse_circuit(data: bytes, path: str) -> tuple[QuantumCircuit, str]:
    """Do as :func:`read_circuit`, given the file's content."""
    name = display_name(path)
    suffix = Path(path).suffix.lower()
    allow_deep_nesting()
    if data.startswith(b"QISKIT"):
        return qpy.loads(data, name), "qpy"
    text = decode(data, name)
    if (kind := _text_format(text, suffix)) == "qasm":
        text = without_comments(text)
        declared = re.match(r"\s*OPENQASM\s+(\d)", text)
        if not declared and ";" not in text:
            raise fault(name, 1, "the file is not OpenQASM, QPY, .qc, .real or Quipper")
        newer = (
            declared[1] == "3"
            if declared
            else suffix == ".qasm3" or re.search(r"stdgates\.inc|\bqubit\b", text)
        )
        kind = "qasm3" if newer else "qasm2"
        try:
            circuit = (qasm3 if newer else qasm2).loads(text, name, Path(path).parent)
        except RecursionError:
            raise fault(
                name, None, "the file's statements or expressions are far past the limit on nesting"
            ) from None
    else:
        circuit = {"qc": qc, "real": real, "quipper": quipper}[kind].loads(text, name)
    circuit.name = Path(name).stem
    return circuit, kind


def read_circuit(path: str) -> tuple[QuantumCircuit, str]:
    """Read a circuit, in a format that is told by its content.

    Returns:
        The circuit, and its format: one of the values of :data:`FORMATS`.

    Raises:
        CircuitFileError: The file is unreadable, malformed or too large.
    """
    return parse_circuit(_read(path, MAX_BYTES), path)


def read_matrix(path: str) -> Array:
    """Read a NumPy ``.npy`` file. Pickled data is never loaded."""
    data = _read(path, _MAX_MATRIX_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # the header is parsed as Python, which can fail in many ways
        raise fault(
            display_name(path), None, f"not a .npy file of numbers, as numpy.save writes them: {error}"
        ) from None


def circuit_paths(paths: list[str]) -> list[str]:
    """Replace each folder by the circuit files in and below it."""
    found: list[str] = []
    for path in paths:
        inside = [path]
        if os.path.isdir(path):
            files = (
                file for file in Path(path).rglob("*") if file.is_file() and not file.name.startswith(".")
            )
            inside = sorted(str(file) for file in files if file.suffix.lower() in FORMATS)
        if not inside:
            raise fault(path, None, f"the folder has no files that end in {', '.join(FORMATS)}")
        found += inside
    return found
