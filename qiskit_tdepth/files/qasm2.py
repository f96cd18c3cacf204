"""Read OpenQASM 2, through Qiskit's parser."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qiskit import qasm2
from qiskit.circuit import Gate, QuantumCircuit, library

from ..errors import CircuitFileError
from .limits import MAX_CLBITS, MAX_GATES, MAX_QUBITS, Sizer, check_size, fault
from .qasm_source import LARGEST_CHECKED_MCX, as_mcx, line_at, may_be_mcx, own_name, with_includes

_DEFINITION = re.compile(r"\b(?:gate|opaque)\s+(\w+)\s*(?:\(([^(){};]*)\))?([^{};]*+)(?:\{([^{}]*+)\}|;)")
_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[\s*(\d+)\s*\]")
_CALL = re.compile(r"\s*(?:if\s*\([^()]*\)\s*)?(\w*)(?:\s*\(.*\))?(.*)", re.DOTALL)
_ANY_WIDTH = re.compile(r"\b(mcx|mcx_gray|mcphase|mcp|mcu1)\b(?=([^;{}]*+);)")


def _pauli_pairs(alpha: float, beta: float, gamma: float) -> Gate:
    circuit = QuantumCircuit(2, name="rxxyyzz")
    circuit.rxx(alpha, 0, 1)
    circuit.ryy(beta, 0, 1)
    circuit.rzz(gamma, 0, 1)
    return circuit.to_gate()


#: What Quantinuum's hqslib1.inc, which pytket uses, adds to Qiskit's gates: parameters, qubits and the gate.
_QUANTINUUM: dict[str, tuple[int, int, Callable[..., Gate]]] = {
    "Rz": (1, 1, library.RZGate),
    "U1q": (2, 1, library.RGate),
    "ZZ": (0, 2, partial(library.RZZGate, np.pi / 2)),
    "RZZ": (1, 2, library.RZZGate),
    "Rxxyyzz": (3, 2, _pauli_pairs),
    "cs": (0, 2, library.CSGate),
    "csdg": (0, 2, library.CSdgGate),
}


class _Definition(NamedTuple):
    text: str
    angles: int
    width: int
    size: int


def _renamed(text: str, names: dict[str, str]) -> str:
    changed = {old: new for old, new in names.items() if old != new}
    pattern = r'"[^"\n]*"|\b(?:' + "|".join(changed) + r")\b"
    return re.sub(pattern, lambda found: changed.get(found[0], found[0]), text) if changed else text


class _Reader:
    """The text, as it is made fit for Qiskit's parser, and the gates that the parser is told of."""

    def __init__(self, text: str, name: str) -> None:
        self.text = text
        self.name = name
        self.custom = {each.name: each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
        self.definitions: dict[str, _Definition] = {}
        self._sizes: dict[str, int] = {}

    def _declare(self, label: str, angles: int, width: int, make: Callable[..., Gate]) -> None:
        self.custom[label] = qasm2.CustomInstruction(label, angles, width, make, builtin=True)

    def add_dialects(self) -> None:
        """Keep the file's own gates apart from standard ones, and declare those that other tools assume."""
        own = {
            found[1]
            for found in _DEFINITION.finditer(self.text)
            if found[4] is not None or found[1] != "delay"
        }
        names = {label: own_name(label, self.text) for label in own}
        if '"hqslib1.inc"' in self.text:
            standard = "" if '"qelib1.inc"' in self.text else 'include "qelib1.inc";'
            self.text = self.text.replace('include "hqslib1.inc";', standard)
            for label in _QUANTINUUM.keys() - own:
                names[label] = f"hqs_{label}"
                self._declare(names[label], *_QUANTINUUM[label])
        if "gphase" not in own and re.search(r"\bgphase\s*\(", self.text):  # PennyLane's export
            self._declare("gphase", 1, 0, library.GlobalPhaseGate)
        self.text = _renamed(self.text, names)

        def with_width(found: re.Match[str]) -> str:
            width = found[2].rpartition(")")[2].count(",") + 1
            if found[1] in own or width < 2:
                return found[0]
            check_size(self.name, None, qubits=width)
            label, phased = f"{found[1]}_on_{width}", not found[1].startswith("mcx")
            make = partial(library.MCPhaseGate if phased else library.MCXGate, num_ctrl_qubits=width - 1)
            self._declare(label, int(phased), width, make)
            self._sizes[label] = width**2 if phased else 2 * width
            return label

        self.text = _ANY_WIDTH.sub(with_width, self.text)

    def _count(self, statements: str, registers: dict[str, int]) -> int:
        total = 0
        for statement, times in Counter(statements.split(";")[:-1]).items():
            label, operands = _CALL.match(statement).groups()  # type: ignore[union-attr]
            if label not in ("qreg", "creg", "include", "OPENQASM"):
                widths = [registers.get(operand.strip(), 1) for operand in re.split(",|->", operands)]
                total += times * (
                    sum(widths) if label == "barrier" else max(widths) * self._sizes.get(label, 1)
                )
        return min(total, MAX_GATES + 1)

    def check_sizes(self) -> None:
        """Count what the parser would build: registers, definitions and broadcasts."""
        registers = {}
        bits = Counter[str]()
        for found in _REGISTER.finditer(self.text):
            registers[found[2]] = int(found[3].lstrip("0")[:30] or 0)
            bits[found[1]] += registers[found[2]]
            if bits["q"] > MAX_QUBITS or bits["c"] > MAX_CLBITS:
                check_size(self.name, line_at(self.text, found.start()), bits["q"], bits["c"])
        for found in _DEFINITION.finditer(self.text):
            self._sizes[found[1]] = size = max(1, self._count(found[4] or "", {}))
            angles = len(re.findall(r"\w+", found[2] or ""))
            self.definitions[found[1]] = _Definition(found[0], angles, found[3].count(",") + 1, size)
        check_size(self.name, None, gates=self._count(_DEFINITION.sub("", self.text), registers))

    def mend_statements(self) -> None:
        """Make the parser check for missing angles, and let it read ``!=`` on one bit."""
        needing = {"U", *(label for label, each in self.custom.items() if each.num_params)}
        needing |= {label for label, each in self.definitions.items() if each.angles}
        pattern = r"(?<=[;{})\s])(\w+)(?=\s+[A-Za-z_])"
        self.text = re.sub(
            pattern, lambda found: found[0] + "()" if found[0] in needing else found[0], self.text
        )
        if "!=" in self.text:
            single = {found[2] for found in _REGISTER.finditer(self.text) if found[3] == "1"}
            self.text = re.sub(
                r"\b(\w+)\s*!=\s*([01])\b",
                lambda found: f"{found[1]}=={1 - int(found[2])}" if found[1] in single else found[0],
                self.text,
            )

    def recognise_mcx(self) -> None:
        """Let the parser build a multi-controlled X for each definition that acts as one."""
        head = 'include "qelib1.inc";' if '"qelib1.inc"' in self.text else ""
        source = head + " ".join(each.text for each in self.definitions.values())
        probed = {
            label: each.width
            for label, each in self.definitions.items()
            if may_be_mcx(label, each.width) and not each.angles and each.size <= LARGEST_CHECKED_MCX
        }
        if not probed:
            return
        register = own_name("own_probe", self.text)
        calls = (
            f"{label} {','.join(f'{register}[{k}]' for k in range(width))};"
            for label, width in probed.items()
        )
        try:
            probes = self.parsed(f"{source} qreg {register}[{max(probed.values())}]; {' '.join(calls)}")
        except CircuitFileError:  # parsing the whole file will name the line
            return
        for label, probe in zip(probed, probes.data):
            if probe.operation.definition is not None and (gate := as_mcx(probe.operation)):
                self.custom[label] = qasm2.CustomInstruction(label, 0, gate.num_qubits, gate.copy)

    def parsed(self, text: str) -> QuantumCircuit:
        """Parse, and build every definition, in which errors would otherwise turn up later."""
        try:
            custom = list(self.custom.values())
            classical = qasm2.LEGACY_CUSTOM_CLASSICAL
            circuit = qasm2.loads(
                text, include_path=[], custom_instructions=custom, custom_classical=classical
            )
            Sizer(self.name, by_name=True).of_circuit(circuit)
        except (CircuitFileError, KeyboardInterrupt):
            raise
        except BaseException as error:  # gates' constructors raise many kinds, and Rust panics
            message = str(getattr(error, "message", error))
            found = re.match(r"<input>:(\d+),\d+: (.*)", message, re.DOTALL)
            raise (
                fault(self.name, int(found[1]), found[2]) if found else fault(self.name, None, message)
            ) from None
        return circuit


def loads(text: str, name: str, folder: Path) -> QuantumCircuit:
    """Parse OpenQASM 2 without comments, looking for included files in a folder."""
    text = with_includes(text, name, folder, ("qelib1.inc", "hqslib1.inc"))
    if found := re.search(r"\[\s*\d{19}", text):  # the parser panics on these
        raise fault(name, line_at(text, found.start()), "this size or index is far past the limits")
    reader = _Reader(text, name)
    reader.add_dialects()
    reader.check_sizes()
    reader.mend_statements()
    reader.recognise_mcx()
    return reader.parsed(reader.text)
