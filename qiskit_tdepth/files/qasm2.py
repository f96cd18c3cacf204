"""Read OpenQASM 2 files with Qiskit's parser.

The text is first checked against the size limits, and adapted so that the parser accepts the files that other
toolkits export.
"""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from qiskit import qasm2
from qiskit.circuit import QuantumCircuit, library

from ..errors import CircuitFileError
from .dialects import known_gate
from .limits import MAX_CLBITS, MAX_GATES, MAX_QUBITS, Sizer, check_size, fault
from .qasm2_extensions import as_version_3, has_extensions
from .qasm3.reading import loads_included
from .qasm_source import LARGEST_CHECKED_MCX, as_mcx, line_at, may_be_mcx, own_name, with_includes

_DEFINITION = re.compile(r"\b(?:gate|opaque)\s+(\w+)\s*(?:\(([^(){};]*)\))?([^{};]*+)(?:\{([^{}]*+)\}|;)")
_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[\s*(\d+)\s*\]")
_CALL = re.compile(r"\s*(?:if\s*\([^()]*\)\s*)?(\w*)(?:\s*\(.*\))?(.*)", re.DOTALL)
#: The start of a statement with any condition, the name of a gate, and then the rest of its call.
_CALL_HEAD = re.compile(r"((?:^|(?<=[;{}]))\s*+(?:if\s*\([^()]*\)\s*+)?+)([A-Za-z]\w*+)(?=([^;{}]*+);)")
_WORDS = frozenset(
    ["OPENQASM", "include", "qreg", "creg", "opaque", "measure", "reset", "barrier", "U", "CX"]
)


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
        self._original_names: dict[str, str] = {}

    def drop_repeated_declarations(self) -> None:
        """BQSKit repeats a gate's definition, and a classical register, for each part that needs it."""
        seen = set()

        def once(found: re.Match[str]) -> str:
            if found[0] in seen:
                return "\n" * found[0].count("\n")
            seen.add(found[0])
            return found[0]

        self.text = re.sub(r"\bcreg\s+\w+\s*\[\s*\d+\s*\]\s*;", once, _DEFINITION.sub(once, self.text))

    def add_dialects(self) -> None:
        """Keep the file's own names apart from standard gates, and declare the gates of other tools."""
        own = {
            found[1]
            for found in _DEFINITION.finditer(self.text)
            if found[4] is not None or found[1] != "delay"
        }
        standard = "" if '"qelib1.inc"' in self.text else 'include "qelib1.inc";'
        self.text = re.sub(r'include "hqslib1(?:_dev)?\.inc";', standard, self.text)
        if "gphase" not in own and re.search(r"\bgphase\s*\(", self.text):  # PennyLane's export
            self.custom["gphase"] = qasm2.CustomInstruction(
                "gphase", 1, 0, library.GlobalPhaseGate, builtin=True
            )
        names = {label: own_name(label, self.text) for label in own}
        for label in {found[2] for found in _REGISTER.finditer(self.text)} & (self.custom.keys() - own):
            # A gate's name is followed by its angles or by a qubit, and a register's name never is.
            pattern = rf"\b{label}\b(?!\s*\(|\s+[A-Za-z_])"
            self.text = re.sub(pattern, own_name(f"own_{label}", self.text), self.text)
        self.text = _renamed(self.text, names)
        defined = {*names.values(), *self.custom, *_WORDS}

        def declared(found: re.Match[str]) -> str:
            if found[2] in defined:
                return found[0]
            width = found[3].rpartition(")")[2].count(",") + 1
            if (gate := known_gate(found[2], width)) is None:
                return found[0]
            check_size(self.name, None, qubits=gate.width)
            label = f"{found[2].lower()}_{'upper_' * (not found[2].islower())}on_{gate.width}"
            self.custom[label] = qasm2.CustomInstruction(
                label, gate.angles, gate.width, gate.make, builtin=True
            )
            self._sizes[label] = gate.size
            self._original_names[label] = found[2]
            return found[1] + label

        self.text = _CALL_HEAD.sub(declared, self.text)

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
            message = _renamed(message, self._original_names)
            found = re.match(r"<input>:(\d+),\d+: (.*)", message, re.DOTALL)
            raise (
                fault(self.name, int(found[1]), found[2]) if found else fault(self.name, None, message)
            ) from None
        return circuit


def loads(text: str, name: str, folder: Path) -> QuantumCircuit:
    """Parse OpenQASM 2 without comments, looking for included files in a folder."""
    text = with_includes(text, name, folder, ("qelib1.inc", "hqslib1.inc", "hqslib1_dev.inc"))
    if found := re.search(r"\[\s*\d{19}", text):  # the parser panics on these
        raise fault(name, line_at(text, found.start()), "a register size or an index is far past the limits")
    if has_extensions(text):
        return loads_included(as_version_3(text), name, 2)
    reader = _Reader(text, name)
    reader.drop_repeated_declarations()
    reader.add_dialects()
    reader.check_sizes()
    reader.mend_statements()
    reader.recognise_mcx()
    return reader.parsed(reader.text)
