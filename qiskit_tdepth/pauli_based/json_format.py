"""Write Pauli layers as JSON, and read them back.

``docs/reference/layers-json.md`` describes the versions of the format.
"""

import json
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit.circuit import (
    ClassicalRegister,
    Clbit,
    Parameter,
    ParameterExpression,
    ParameterVector,
    ParameterVectorElement,
    QuantumCircuit,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Pauli

from ..errors import CircuitFileError
from ..gate_lists.angles import EIGHTH
from .angle_text import angle_text, parsed_angle
from .building import with_steps
from .idle_qubits import PlacedClifford
from .steps import Branch, Layer, Measurement, Step, is_t_layer

_MOST_BITS = 1 << 20
_MOST_QUBITS = 1 << 21
#: Up to here the Clifford is written on all qubits, for readers that know only versions 1 and 2.
_MOST_IDLE_QUBITS_WRITTEN = 4096
_MOST_ELEMENTS = 1 << 20
#: The name of an element of a parameter vector.
_ELEMENT = re.compile(r"(.*)\[(0|[1-9][0-9]{0,17})\]", re.DOTALL)
_MALFORMED = (QiskitError, ValueError, TypeError, AttributeError, ArithmeticError, IndexError, RecursionError)


class Contents(NamedTuple):
    """What a file holds. The circuit has the steps, and after them the measurements or else the Clifford."""

    circuit: QuantumCircuit
    steps: Sequence[Step]
    clifford: PlacedClifford
    measurements: Sequence[Measurement]
    error: float | None


class _Writer:
    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self._numbers = {parameter: number for number, parameter in enumerate(parameters)}
        self._labels: dict[int, str] = {}

    def label(self, pauli: Pauli) -> str:
        if id(pauli) not in self._labels:
            self._labels[id(pauli)] = pauli.to_label()
        return self._labels[id(pauli)]

    def _angle(self, angle: Any) -> float | str:
        return angle_text(angle, self._numbers) if isinstance(angle, ParameterExpression) else float(angle)

    def step(self, step: Step) -> dict[str, Any]:
        if isinstance(step, Measurement):
            return {"pauli": self.label(step.pauli), "bit": step.bit}
        if isinstance(step, Branch):
            taken, otherwise = (list(map(self.step, own)) for own in (step.steps, step.otherwise))
            return {"if": step.condition, "then": taken, "else": otherwise}
        layer: dict[str, Any] = {"layer": list(map(self.label, step.paulis))}
        return layer if is_t_layer(step) else layer | {"angles": list(map(self._angle, step.angles))}


def _vector_lengths(parameters: Sequence[Parameter]) -> dict[str, int]:
    lengths: dict[str, int] = {}
    for parameter in parameters:
        if isinstance(parameter, ParameterVectorElement):
            name = parameter.vector.name
            lengths[name] = max(lengths.get(name, 0), len(parameter.vector), parameter.index + 1)
    return lengths


def to_json(contents: Contents) -> str:
    """Write version 1 if it can hold the contents, and else version 2, or 3 to leave out idle qubits."""
    circuit = contents.circuit
    parameters = list(contents.circuit.parameters)
    writer = _Writer(parameters)
    steps = list(map(writer.step, contents.steps))
    data: dict[str, Any] = {"version": 1, "qubits": circuit.num_qubits}
    if all(map(is_t_layer, contents.steps)) and contents.clifford.is_whole:
        data["layers"] = [step["layer"] for step in steps]
    else:
        registers = {own.name: [circuit.find_bit(bit).index for bit in own] for own in circuit.cregs}
        data |= {"version": 2, "bits": circuit.num_clbits, "registers": registers}
        data |= {"parameters": [parameter.name for parameter in parameters], "steps": steps}
        if any(_ELEMENT.fullmatch(parameter.name) for parameter in parameters):
            data["vectors"] = _vector_lengths(parameters)
    clifford = contents.clifford
    if clifford.width - len(clifford.qubits) > _MOST_IDLE_QUBITS_WRITTEN:
        data |= {
            "version": 3,
            "clifford_qubits": list(clifford.qubits),
            "clifford": clifford.clifford.to_dict(),
        }
    else:
        data["clifford"] = clifford.whole().to_dict()
    data["measurements"] = list(map(writer.step, contents.measurements))
    data["error"] = contents.error
    return json.dumps(data, indent=1) + "\n"


class _Reader:
    def __init__(self, width: int, parameters: Sequence[Parameter]) -> None:
        self._width = width
        self._parameters = parameters
        self._paulis: dict[str, Pauli] = {}

    def _pauli(self, label: str) -> Pauli:
        if label not in self._paulis:
            letters = label.removeprefix("-")
            if len(letters) != self._width or letters.strip("IXYZ") or not letters.strip("I"):
                raise ValueError(
                    f"{label[:80]!r} is not a non-identity Pauli product on {self._width} qubits"
                )
            self._paulis[label] = Pauli(label)
        return self._paulis[label]

    def _angle(self, angle: float | str) -> Any:
        value = parsed_angle(angle, self._parameters) if isinstance(angle, str) else float(angle)
        if not isinstance(value, ParameterExpression) and not math.isfinite(value):
            raise ValueError(f"{angle!r} is not a finite angle")
        return value

    def measurement(self, data: dict[str, Any]) -> Measurement:
        return Measurement(self._pauli(data["pauli"]), data["bit"])

    def step(self, data: dict[str, Any]) -> Step:
        if "pauli" in data:
            return self.measurement(data)
        if "if" in data:
            return Branch(data["if"], list(map(self.step, data["then"])), list(map(self.step, data["else"])))
        paulis = list(map(self._pauli, data["layer"]))
        angles = list(map(self._angle, data["angles"])) if "angles" in data else [EIGHTH] * len(paulis)
        if len(angles) != len(paulis):
            raise ValueError("a layer does not have one angle for each Pauli")
        return Layer(paulis, angles)


def _as_version_2(data: dict[str, Any]) -> dict[str, Any]:
    if data["version"] not in (1, 2, 3):
        raise ValueError(
            f"format version {data['version']!r} is not known; this release reads versions 1 to 3"
        )
    if data["version"] > 1:
        return data
    bits = 1 + max((measurement["bit"] for measurement in data["measurements"]), default=-1)
    steps = [{"layer": layer} for layer in data["layers"]]
    return data | {
        "bits": bits,
        "registers": {"c": range(bits)} if bits else {},
        "parameters": [],
        "steps": steps,
    }


def _with_bits(circuit: QuantumCircuit, count: int, registers: dict[str, Sequence[int]]) -> QuantumCircuit:
    """Add bits and registers. A register owns its bits, unless an earlier one has any of them."""
    owned: dict[int, Clbit] = {}
    for name, numbers in registers.items():
        if owned.keys().isdisjoint(numbers):
            owned |= zip(numbers, ClassicalRegister(len(numbers), name))
    circuit.add_bits([owned[number] if number in owned else Clbit() for number in range(count)])
    for name, numbers in registers.items():
        bits = [circuit.clbits[number] for number in numbers]
        owner = ClassicalRegister(len(bits), name)
        circuit.add_register(owner if list(owner) == bits else ClassicalRegister(name=name, bits=bits))
    return circuit


def _guessed_vector_lengths(names: Sequence[str]) -> dict[str, int]:
    """Find the vectors of a file that does not list them.

    The names are in the circuit's order. That order is alphabetical for plain parameters, and by index for
    the elements of a vector, so a stem whose indices do not rise was no vector.
    """
    indices: dict[str, list[int]] = {}
    for name in names:
        if found := _ELEMENT.fullmatch(name):
            indices.setdefault(found[1], []).append(int(found[2]))
    return {
        stem: own[-1] + 1 for stem, own in indices.items() if own == sorted(own) and own[-1] < _MOST_ELEMENTS
    }


def _parameters(data: dict[str, Any]) -> list[Parameter]:
    """Make the parameters. Unless vectors are made again, their elements bind in another order."""
    names = data["parameters"]
    lengths = data["vectors"] if "vectors" in data else _guessed_vector_lengths(names)
    if min(lengths.values(), default=0) < 0 or sum(lengths.values()) > _MOST_ELEMENTS:
        raise ValueError(f"the parameter vectors must have from 0 to {_MOST_ELEMENTS:,} elements in total")
    vectors = {name: ParameterVector(name, length) for name, length in lengths.items()}
    parameters = []
    for name in names:
        found = _ELEMENT.fullmatch(name)
        if found and int(found[2]) < lengths.get(found[1], 0):
            parameters.append(vectors[found[1]][int(found[2])])
        else:
            parameters.append(Parameter(name))
    return parameters


def _contents(data: dict[str, Any]) -> Contents:
    width, tableau = data["qubits"], data["clifford"]
    if not 0 <= width <= _MOST_QUBITS:
        raise ValueError(f"the circuit has {width:,} qubits, and the limit is {_MOST_QUBITS:,}")
    qubits = data["clifford_qubits"] if data["version"] == 3 else range(width)
    if list(qubits) != sorted({qubit for qubit in qubits if type(qubit) is int and 0 <= qubit < width}):
        raise ValueError(f"clifford_qubits must be increasing qubit indices below {width}")
    if len(tableau["stabilizer"]) != len(qubits):
        raise ValueError(f"the final Clifford does not act on {len(qubits)} qubits")
    if not 0 <= data["bits"] <= _MOST_BITS:
        raise ValueError(f"the circuit has {data['bits']:,} bits, and the limit is {_MOST_BITS:,}")
    clifford = Clifford.from_dict(tableau) if qubits else Clifford(QuantumCircuit())
    blank = _with_bits(QuantumCircuit(width), data["bits"], data["registers"])
    reader = _Reader(width, _parameters(data))
    steps = list(map(reader.step, data["steps"]))
    measurements = list(map(reader.measurement, data["measurements"]))
    circuit = with_steps(blank, [*steps, *measurements])
    if qubits and not measurements:
        circuit.compose(clifford.to_circuit(), qubits, inplace=True)
    return Contents(
        circuit,
        steps,
        PlacedClifford(clifford, qubits, width),
        measurements,
        None if data["error"] is None else float(data["error"]),
    )


def from_json(text: str | bytes) -> Contents:
    """Read any version.

    Raises:
        CircuitFileError: The text is none of them.
    """
    try:
        return _contents(
            _as_version_2(json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text))
        )
    except KeyError as missing:
        raise CircuitFileError(
            f"cannot read the Pauli layers: the key {missing} is missing or not known"
        ) from None
    except _MALFORMED as failure:
        raise CircuitFileError(f"cannot read the Pauli layers: {failure}") from None
