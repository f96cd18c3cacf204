"""Build circuits for the readers of the .qc, .real and Quipper formats.

In these formats any gate may have any number of controls, and a wire may be declared to start with a constant
value.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import MCPhaseGate, MCXGate

from ..conversion.building import STANDARD_GATES
from .limits import known_size

#: The key, in a circuit's metadata, of the pairs of a wire that its file declares constant and its value.
CONSTANTS_KEY = "constant_wires"
#: Gates diag(1, exp(i·angle)).
PHASES = {"z": math.pi, "s": math.pi / 2, "sdg": -math.pi / 2, "t": math.pi / 4, "tdg": -math.pi / 4}
_INVERSES = {"s": "sdg", "t": "tdg", "sx": "sxdg"}
_INVERSES |= {inverse: name for name, inverse in _INVERSES.items()}
# Gates that are another between two changes of basis.
_CONJUGATES = {
    "y": ("sdg", "x", "s"),
    "h": ("s h t", "x", "tdg h sdg"),
    "sx": ("h", "s", "h"),
    "sxdg": ("h", "sdg", "h"),
    "rx": ("h", "rz", "h"),
    "ry": ("sdg h", "rz", "h s"),
}
_Placed = list[tuple[Gate, tuple[int, ...]]]


class Step(NamedTuple):
    """A standard gate by name, on its targets, where each control has its value.

    ``"phase"`` is a factor exp(i·angle), with no target.
    """

    name: str
    targets: tuple[int, ...]
    controls: tuple[tuple[int, bool], ...] = ()
    angle: float | None = None

    def on(self, wires: Sequence[int] | Mapping[int, int]) -> "Step":
        """Move it from each wire w to ``wires[w]``."""
        controls = tuple((wires[wire], value) for wire, value in self.controls)
        return Step(self.name, tuple(wires[wire] for wire in self.targets), controls, self.angle)

    def inverse(self) -> "Step":
        """Undo it."""
        return self._replace(name=_INVERSES.get(self.name, self.name), angle=self.angle and -self.angle)


def step_of(
    name: str, targets: Iterable[int], controls: Iterable[tuple[int, bool]], angle: float | None = None
) -> Step | None:
    """Make a step, in which a control may be repeated; or None if the controls contradict each other.

    Raises:
        ValueError: A target is repeated, other than among the controls of a phase.
    """
    targets, controls = tuple(targets), tuple(dict.fromkeys(controls))
    if name in PHASES or name == "p":  # its target is one more control
        return step_of("phase", (), [*controls, (targets[0], True)], PHASES.get(name, angle))
    wires = {wire for wire, _ in controls}
    if len({*targets, *wires}) < len(targets) + len(wires):
        raise ValueError("a gate names the same wire twice")
    return Step(name, targets, controls, angle) if len(wires) == len(controls) else None


def _flip(wires: tuple[int, ...]) -> _Placed:
    return [
        (
            STANDARD_GATES[("x", "cx", "ccx")[len(wires) - 1]]
            if len(wires) <= 3
            else MCXGate(len(wires) - 1),
            wires,
        )
    ]


def _phase(angle: float, wires: tuple[int, ...]) -> _Placed:
    if not wires:
        return [(STANDARD_GATES["global_phase"].base_class(angle), ())]
    name = next((name for name, own in PHASES.items() if angle in (own, own - 2 * math.pi)), None)
    if name and (named := STANDARD_GATES.get("c" * (len(wires) - 1) + name)):
        return [(named, wires)]
    if name == "z":
        return [*_named("h", wires[-1]), *_flip(wires), *_named("h", wires[-1])]
    if len(wires) <= 2:
        return [(STANDARD_GATES[("p", "cp")[len(wires) - 1]].base_class(angle), wires)]
    return [(MCPhaseGate(angle, len(wires) - 1), wires)]


def _named(names: str, wire: int) -> _Placed:
    return [(STANDARD_GATES[name], (wire,)) for name in names.split()]


def _with_controls(name: str, targets: tuple[int, ...], controls: tuple[int, ...], angle: Any) -> _Placed:
    if name == "phase":
        return _phase(angle, controls)
    if not controls:
        return [(STANDARD_GATES[name] if angle is None else STANDARD_GATES[name].base_class(angle), targets)]
    wires = (*controls, *targets)
    if name == "x":
        return _flip(wires)
    if name == "swap":
        return [*_flip(targets[::-1]), *_flip(wires), *_flip(targets[::-1])]
    if name == "rz":
        return [*_phase(angle, wires), *_phase(-angle / 2, controls)]
    if name in PHASES:
        return _phase(PHASES[name], wires)
    before, core, after = _CONJUGATES[name]
    return [
        *_named(before, targets[0]),
        *_with_controls(core, targets, controls, angle),
        *_named(after, targets[0]),
    ]


@lru_cache(maxsize=4096)
def _gates(step: Step) -> _Placed:
    flips = [placed for wire, value in step.controls if not value for placed in _named("x", wire)]
    controls = tuple(wire for wire, _ in step.controls)
    return [*flips, *_with_controls(step.name, step.targets, controls, step.angle), *flips]


def step_size(step: Step) -> int:
    """Count the gates that a step stands for."""
    return sum(1 if len(wires) <= 3 else known_size(gate) or 1 for gate, wires in _gates(step))


def circuit_of(
    width: int, steps: Iterable[Step], constants: Mapping[int, int], **metadata: Any
) -> QuantumCircuit:
    """Build a circuit, with the constant wires in its metadata."""
    circuit = QuantumCircuit(
        width, metadata={CONSTANTS_KEY: sorted(map(list, constants.items())), **metadata}
    )
    qubits = circuit.qubits
    known = dict[Step, list[CircuitInstruction]]()
    for step in steps:
        if step not in known:
            known[step] = [
                CircuitInstruction(gate, [qubits[wire] for wire in wires]) for gate, wires in _gates(step)
            ]
        for instruction in known[step]:
            circuit._append(instruction)
    return circuit


def constant_wires(circuit: QuantumCircuit) -> dict[int, int]:
    """Return the value of each wire that a circuit's file declared constant."""
    try:
        pairs = dict(circuit.metadata.get(CONSTANTS_KEY, ()))
        return {
            wire: int(value)
            for wire, value in pairs.items()
            if wire in range(circuit.num_qubits) and value in (0, 1)
        }
    except (TypeError, ValueError):
        return {}
