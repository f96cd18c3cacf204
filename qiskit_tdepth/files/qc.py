"""Read the .qc format of QCViewer, T-par and Feynman."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from .arithmetic import angle_from
from .controlled_gates import PHASES, Step, circuit_of, step_of, step_size
from .limits import MAX_GATES, check_size, fault

#: The key of the header lines in a circuit's metadata.
HEADER_KEY = "qc_header"
_GATES = {
    **dict.fromkeys(("x", "not", "cnot", "tof"), "x"),
    **dict.fromkeys(("z", "zd", "z*", "cz", "ccz"), "z"),
    **dict.fromkeys(("s", "p"), "s"),
    **dict.fromkeys(("s*", "p*"), "sdg"),
    **{"h": "h", "y": "y", "t": "t", "t*": "tdg", "swap": "swap", "f": "swap"},
}
# Feynman's Rz is diag(1, exp(iθ)).
_ROTATIONS = {"rz": "p", "rx": "rx", "ry": "ry"}
_TOKENS = re.compile(r"[^\s,();]+")
_HEAD = re.compile(
    r"\s*(?:(r[xyz])\s*(?:\^(\d+))?\s*\(([^()]*)\)|([^\s,();^]+))(?:\s*\^\s*(\d+))?", re.IGNORECASE
)


class _Call(NamedTuple):
    routine: str
    wires: list[int]


class _Routine(NamedTuple):
    """A subcircuit's wires, and the number and text of each line."""

    wires: dict[str, int]
    lines: list[tuple[int, str]]


class _Reader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.header = dict[str, list[str]]()
        self.routines = dict[str, _Routine]()
        self._bodies: dict[str, tuple[int, list[tuple[Step | _Call, int]]]] = {}

    def split(self, text: str) -> None:
        """Read the header, and tell the subcircuits apart."""
        current = None
        number = 0
        for number, line in enumerate(text.split("\n"), 1):
            line = line.partition("#")[0]
            if not (first := _TOKENS.search(line)):
                continue
            token = first[0].lower()
            if current is not None:
                if token == "end":
                    current = None
                else:
                    current.lines.append((number, line))
            elif token.startswith("."):
                self.header.setdefault(token, []).extend(_TOKENS.findall(line)[1:])
                check_size(self.name, number, qubits=len(self.header.get(".v", [])))
            elif token == "begin":
                title, *wires = _TOKENS.findall(line)[1:] or [""]
                wires = wires or self.header.get(".v", [])
                if not wires or len(set(wires)) < len(wires) or title.lower() in self.routines:
                    raise fault(
                        self.name,
                        number,
                        "BEGIN needs distinct wires, from an earlier .v line or its own list, and a "
                        "name that no other BEGIN has",
                    )
                current = self.routines[title.lower()] = _Routine(
                    {wire: k for k, wire in enumerate(wires)}, []
                )
            else:
                raise fault(self.name, number, f"{first[0]!r} stands outside BEGIN and END")
        if current is not None or "" not in self.routines:
            raise fault(
                self.name, number, "the file has no BEGIN" if current is None else "the file ends without END"
            )

    def _parsed(self, line: str, declared: dict[str, int]) -> tuple[Step | _Call | None, int]:
        """Return what a line does, and how often.

        Raises:
            ValueError: It is malformed.
        """
        if not (head := _HEAD.match(line)):
            raise ValueError(f"{line.strip()!r} is not a gate")
        label = head[1] or head[4]
        times = int((head[2] or head[5] or "1")[:30])
        token = label.lower()
        wires = []
        for wire in _TOKENS.findall(line, head.end()):
            plain = wire if wire in declared else wire.removesuffix("'")
            if plain not in declared:
                raise ValueError(f"wire {wire!r} is not declared")
            wires.append((declared[plain], plain == wire))
        if not head[1] and token in self.routines and len(self.routines[token].wires) == len(wires):
            if len({wire for wire, value in wires if value}) < len(wires):
                raise ValueError("a subcircuit is given the same wire twice, or a negated one")
            return _Call(token, [wire for wire, _ in wires]), times
        counted = {f"t{len(wires)}": "x", f"f{len(wires)}": "swap"}
        gate = _ROTATIONS[token] if head[1] else _GATES.get(token) or counted.get(token)
        split = len(wires) - (2 if gate == "swap" else 1)
        if gate is None or split < 0:
            raise ValueError(f"there is no gate {label!r} on {len(wires)} wires")
        if (angle := angle_from(head[3]) if head[1] else None) is None and head[1]:
            raise ValueError(f"{head[3]!r} is not an angle")
        if gate == "z":  # it has no target
            return step_of("phase", (), wires, PHASES["z"]), times
        if not all(value for _, value in wires[split:]):
            raise ValueError("only a control can be negated")
        return step_of(gate, (wire for wire, _ in wires[split:]), wires[:split], angle), times

    def size(self, title: str, callers: tuple[str, ...] = ()) -> int:
        """Parse a subcircuit and all that it calls, and count its gates before any is built."""
        if title not in self._bodies:
            routine = self.routines[title]
            total = 0
            body = []
            known: dict[str, tuple[Step | _Call | None, int, int]] = {}
            for number, line in routine.lines:
                if line not in known:
                    try:
                        action, times = self._parsed(line, routine.wires)
                    except ValueError as error:
                        raise fault(self.name, number, str(error)) from None
                    if isinstance(action, _Call) and action.routine in (*callers, title):
                        raise fault(self.name, number, f"subcircuit {action.routine!r} calls itself")
                    check_size(self.name, number, nesting=len(callers))
                    if isinstance(action, _Call):
                        own = self.size(action.routine, (*callers, title))
                    else:
                        own = step_size(action) if action else 0
                    known[line] = action, times, max(own, 1)
                action, times, own = known[line]
                if action:
                    body.append((action, times))
                if (total := total + times * own) > MAX_GATES:
                    check_size(self.name, number, gates=total)
            self._bodies[title] = total, body
        return self._bodies[title][0]

    def steps(self, title: str, wires: list[int] | None = None) -> Iterator[Step]:
        """Expand a subcircuit on some wires."""
        for action, times in self._bodies[title][1]:
            for _ in range(times):
                if isinstance(action, _Call):
                    yield from self.steps(
                        action.routine, [wires[k] for k in action.wires] if wires else action.wires
                    )
                else:
                    yield action.on(wires) if wires else action

    def constants(self) -> dict[int, int]:
        """Return the wires that ``.i`` leaves out, with their values from ``.c``, or else 0."""
        inputs, values = self.header.get(".i"), self.header.get(".c", [])
        wires = [
            k for wire, k in self.routines[""].wires.items() if inputs is not None and wire not in inputs
        ]
        if values and (len(values) != len(wires) or not set(values) <= {"0", "1"}):
            return {}
        return dict(zip(wires, map(int, values or "0" * len(wires))))


def loads(text: str, name: str) -> QuantumCircuit:
    """Parse a .qc file. Its header lines are kept in the circuit's metadata."""
    reader = _Reader(name)
    reader.split(text)
    for title in reader.routines:
        reader.size(title)
    width = len(reader.routines[""].wires)
    return circuit_of(width, reader.steps(""), reader.constants(), **{HEADER_KEY: reader.header})
