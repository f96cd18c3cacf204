"""Read reversible circuits in RevLib's .real format."""

import re

from qiskit.circuit import QuantumCircuit

from .controlled_gates import Step, circuit_of, step_of, step_size
from .limits import MAX_GATES, check_size, fault
from .qc import HEADER_KEY

_GATE = re.compile(r"(t|f|pi|p|v\+|v)(\d*)", re.ASCII)
# Each gate as parts: a standard gate, its number of targets, and how many last wires it leaves out.
_PARTS = {
    "t": [("x", 1, 0)],
    "f": [("swap", 2, 0)],
    "v": [("sx", 1, 0)],
    "v+": [("sxdg", 1, 0)],
    "p": [("x", 1, 0), ("x", 1, 1)],
    "pi": [("x", 1, 1), ("x", 1, 0)],
}


def _steps(tokens: list[str], declared: dict[str, int]) -> list[Step]:
    gate = _GATE.fullmatch(tokens[0].lower())
    wires = []
    for token in tokens[1:]:
        plain = token if token in declared else token.removeprefix("-")
        if plain not in declared:
            raise ValueError(f"wire {token!r} is not declared")
        wires.append((declared[plain], plain == token))
    parts = _PARTS[gate[1]] if gate and gate[2] in ("", str(len(wires))) else []
    if not parts or any(len(wires) < targets + spared for _, targets, spared in parts):
        raise ValueError(f"there is no gate {tokens[0]!r} on {len(wires)} wires")
    steps = []
    for name, targets, spared in parts:
        own = wires[: len(wires) - spared]
        if not all(value for _, value in own[-targets:]):
            raise ValueError("only a control can be negated")
        steps.append(step_of(name, (wire for wire, _ in own[-targets:]), own[:-targets]))
    return [step for step in steps if step]


def _declared(header: dict[str, list[str]]) -> tuple[dict[str, int], dict[int, int]]:
    """Return each wire's number, and the constant ones' values."""
    names = header.get(".variables", [])
    marks = "".join(header.get(".constants", []))
    if (
        not names
        or len(set(names)) < len(names)
        or header.get(".numvars", [str(len(names))]) != [str(len(names))]
    ):
        raise ValueError(
            ".begin needs an earlier .variables line that names as many distinct wires as .numvars says"
        )
    if marks and (len(marks) != len(names) or set(marks) - set("01-")):
        raise ValueError(".constants needs one of 0, 1 and - for each wire")
    return {wire: k for k, wire in enumerate(names)}, {
        k: int(mark) for k, mark in enumerate(marks) if mark != "-"
    }


def _qc_header(header: dict[str, list[str]], constants: dict[int, int]) -> dict[str, list[str]]:
    names = header[".variables"]
    garbage = "".join(header.get(".garbage", []))
    values = {".c": [str(value) for value in constants.values()]} if any(constants.values()) else {}
    outputs = [wire for k, wire in enumerate(names) if garbage[k : k + 1] != "1"]
    return {
        ".v": names,
        ".i": [wire for k, wire in enumerate(names) if k not in constants],
        ".o": outputs,
        **values,
    }


def loads(text: str, name: str) -> QuantumCircuit:
    """Parse a .real file. The names of its wires are kept for writing .qc."""
    header: dict[str, list[str]] = {}
    declared = dict[str, int]()
    constants = dict[int, int]()
    known = dict[str, tuple[list[Step], int]]()
    steps = list[Step]()
    total = 0
    skipping = False
    number = 0
    for number, line in enumerate(text.split("\n"), 1):
        if not (tokens := line.partition("#")[0].split()):
            continue
        token = tokens[0].lower()
        try:
            if skipping or token == ".define":  # it only tells the cost of a standard gate
                skipping = token != ".enddefine"
            elif declared and token == ".end":
                return circuit_of(
                    len(declared), steps, constants, **{HEADER_KEY: _qc_header(header, constants)}
                )
            elif declared:
                if line not in known:
                    known[line] = (own := _steps(tokens, declared)), sum(map(step_size, own))
                steps += known[line][0]
                total += known[line][1]
            elif token == ".begin":
                declared, constants = _declared(header)
            elif token.startswith(".") and token != ".module":
                header.setdefault(token, []).extend(tokens[1:])
            else:
                raise ValueError(
                    "modules are not supported"
                    if token == ".module"
                    else f"{tokens[0]!r} stands before .begin"
                )
        except ValueError as error:
            raise fault(name, number, str(error)) from None
        if total > MAX_GATES or not declared:
            check_size(name, number, qubits=len(header.get(".variables", [])), gates=total)
    raise fault(name, number, "the file ends without .end" if declared else "the file has no .begin")
