"""Apply an inverse, a power or controls to an operation that has been expanded into simpler gates."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, Gate, Operation, QuantumCircuit, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ...semantics.angles import ANGLE_ROUNDING, eighths_in, multiplied, number_or_symbol, reduced
from ...semantics.arithmetic import PREDICATES, is_arithmetic
from ...semantics.controlled_gates import controlled_parts
from ...semantics.definitions import definition_of
from ...semantics.fingerprints import Fingerprints
from ...semantics.library_gates import is_standard
from ...semantics.sizes import check_size
from ...semantics.states import Array, expansion_matrix
from ...semantics.steps import Expansion, Step, alone

#: Gives a circuit for a matrix that is under a control. Its distance from the matrix is measured.
Spell = Callable[[Array], QuantumCircuit]
#: The most qubits of a matrix that is made for a fractional power, and to shorten a whole one.
_WIDEST_POWER, _WIDEST_SHORTCUT = 10, 4
_X, _H, _S, _SDG = library.XGate(), library.HGate(), library.SGate(), library.SdgGate()
#: The angles of the gates that are phases, in units of π/4.
_PHASES = {"z": 4, "s": 2, "sdg": -2, "t": 1, "tdg": -1}
#: Gates as an X or a phase, in another basis.
_CONJUGATES = {
    "y": (_SDG, _X, _S),
    "h": (_S, _H, library.TGate(), _X, library.TdgGate(), _H, _SDG),
    "sx": (_H, _S, _H),
    "sxdg": (_H, _SDG, _H),
    "id": (),
}


def joined(parts: Iterable[tuple[Expansion, Sequence[int]]], phase: Any = 0.0) -> Expansion:
    """Put expansions one after the other, each on some wires."""
    parts = list(parts)
    check_size(sum(len(part.steps) for part, _ in parts))
    steps = list[Step]()
    error = 0.0
    for part, wires in parts:
        steps += [step.on(wires) for step in part.steps]
        error += part.error
        if not isinstance(part.phase, float) or part.phase:
            phase, rounding = reduced(phase + part.phase)
            error += rounding + ANGLE_ROUNDING * (eighths_in(2 * phase) is None)
    return Expansion(steps, phase, error)


def _undoes_itself(operation: Operation) -> bool:
    return isinstance(operation, PREDICATES) and is_arithmetic(operation)


def _has_arbitrary_angle(step: Step) -> bool:
    return not is_arithmetic(step.operation) and any(
        eighths_in(angle) is None for angle in getattr(step.operation, "params", ())
    )


class Modifiers:
    """Modifies expansions.

    Args:
        expand: Expands an operation or a circuit.
        spell: Writes the matrices that are under controls; None to leave them there.
        repeats: Whether a whole power is always its repeats, even where a matrix would be shorter.
    """

    def __init__(
        self,
        expand: Callable[[Operation | QuantumCircuit], Expansion],
        spell: Spell | None,
        repeats: bool = False,
    ) -> None:
        self._expand = expand
        self._spell = spell
        self._repeats = repeats
        self._fingerprints = Fingerprints()

    def inverted(self, expansion: Expansion) -> Expansion:
        """Undo an expansion."""
        wires = range(1 + max((wire for step in expansion.steps for wire in step.wires), default=0))
        found = joined(((self._undone(step), wires) for step in reversed(expansion.steps)), -expansion.phase)
        return found._replace(error=found.error + expansion.error)

    def _undone(self, step: Step) -> Expansion:
        operation = step.operation
        if isinstance(operation, Barrier) or _undoes_itself(operation):
            return Expansion([step])
        if isinstance(operation, library.UnitaryGate):
            adjoint = library.UnitaryGate(operation.to_matrix().conj().T, check_input=False)
            return Expansion([step._replace(operation=adjoint)])
        if not is_standard(operation):
            return Expansion([step._replace(inverse=not step.inverse)])
        if is_standard(inverse := operation.inverse()):
            rounding = 2 * ANGLE_ROUNDING * isinstance(operation, library.U2Gate)
            return Expansion([step._replace(operation=inverse)], error=rounding)
        return joined([(self.inverted(self._expand(definition_of(operation))), step.wires)])

    def raised(self, expansion: Expansion, exponent: Any, width: int) -> Expansion:
        """Take a power.

        Raises:
            QiskitError: That needs a matrix, and there is none.
        """
        if not isinstance(number_or_symbol(exponent), float) or exponent % 1 != 0:
            return self._raised_as_matrix(expansion, exponent, width)
        if (count := int(exponent)) < 0:
            expansion = self.inverted(expansion)
            count = -count
        steps = expansion.steps
        phase, error = multiplied(expansion.phase, count)
        error += count * expansion.error
        if len(steps) == 1 and is_standard(gate := steps[0].operation) and len(gate.params) == 1:
            angle, rounding = multiplied(gate.params[0], count)
            return Expansion([steps[0]._replace(operation=gate.base_class(angle))], phase, error + rounding)
        if len(steps) == 1 and _undoes_itself(steps[0].operation):
            count %= 2
        if (
            all(is_standard(step.operation) and not step.operation.params for step in steps)
            and len(steps) < 2
        ):
            count %= 24  # a multiple of the order of each such gate
        # A matrix has about 4^n angles, and would lose exact gates.
        size = count * len(steps)
        is_long = not self._repeats and size > 4 ** (width + 1) and any(map(_has_arbitrary_angle, steps))
        if is_long and width <= _WIDEST_SHORTCUT and expansion_matrix(expansion, width) is not None:
            return self._raised_as_matrix(expansion, count, width)
        check_size(size)
        return Expansion(list(steps) * count if steps else [], phase, error)

    def _raised_as_matrix(self, expansion: Expansion, exponent: Any, width: int) -> Expansion:
        matrix = expansion_matrix(expansion, width) if width <= _WIDEST_POWER else None
        if matrix is None or not isinstance(number_or_symbol(exponent), float):
            raise QiskitError("this power needs a numeric exponent and a gate with a small matrix")
        power = Operator(matrix).power(exponent, assume_unitary=True).data
        # Repeated squaring drifts from the unitaries.
        left, _, right = np.linalg.svd(power)
        rounding = expansion.error + ANGLE_ROUNDING * (width + math.sqrt(len(expansion.steps)))
        error = max(1, abs(exponent)) * rounding
        if not width:
            return Expansion([], float(np.angle(power[0, 0])), error)
        return alone(library.UnitaryGate(left @ right, check_input=False), error)

    def under(self, expansion: Expansion, controls: int, state: int) -> Expansion:
        """Put an expansion under controls in some state, which take the first wires."""
        if not controls:
            return Expansion(expansion.steps, expansion.phase, expansion.error)
        flips = [Step(_X, (wire,)) for wire in range(controls) if not state >> wire & 1]
        if self._spell is not None:
            expansion = self._as_one_matrix(expansion) or expansion
        found = self._controlled(expansion, controls)
        steps = list(found.steps)
        angle, rounding = reduced(found.phase)
        if not isinstance(angle, float) or eighths_in(angle) not in (0, 8, -8):
            steps.append(Step(library.PhaseGate(angle), tuple(range(controls)), controls - 1))
        return Expansion([*flips, *steps, *flips], error=found.error + rounding)

    def _as_one_matrix(self, expansion: Expansion) -> Expansion | None:
        """Multiply out gates on one wire, if several of their angles would need the controls."""
        steps = expansion.steps
        if {step.wires for step in steps} != {(0,)}:
            return None
        free = self._conjugating(steps)
        angles = 0
        for number, step in enumerate(steps):
            if number not in free and is_standard(step.operation):
                angles += sum(eighths_in(angle) is None for angle in step.operation.params)
        if angles < 2 or (matrix := expansion_matrix(Expansion(steps), 1)) is None:
            return None
        error = expansion.error + ANGLE_ROUNDING * len(steps)
        return alone(library.UnitaryGate(matrix, check_input=False), error)._replace(phase=expansion.phase)

    def _controlled(self, expansion: Expansion, controls: int) -> Expansion:
        """Do as :meth:`under` for controls that are 1, but leave the phase to the caller to control."""
        free = self._conjugating(expansion.steps)
        parts = []
        for number, step in enumerate(expansion.steps):
            wires = [*range(controls), *(controls + wire for wire in step.wires)]
            own = step._replace(wires=tuple(range(len(step.wires))))
            if number in free or isinstance(step.operation, Barrier):
                parts.append((Expansion([own]), wires[controls:]))
            else:
                parts.append((self._controlled_step(own, controls), wires))
        found = joined(parts, expansion.phase)
        return found._replace(error=found.error + expansion.error)

    def _controlled_step(self, step: Step, controls: int) -> Expansion:
        """Control a step on the first wires. Of the standard gates, only X, P and RZ are left controlled."""
        operation = step.operation
        total = controls + step.controls
        whole = Step(operation, tuple(range(controls + len(step.wires))), total, step.inverse)
        if isinstance(operation, library.UnitaryGate) and self._spell is not None:
            inner = self._expand(self._spell(matrix := operation.to_matrix()))
            gap = np.linalg.norm(matrix - expansion_matrix(inner, operation.num_qubits), 2)
            return self._controlled(inner._replace(error=float(gap)), controls)
        if not is_standard(operation) or operation.name in ("x", "p"):
            return Expansion([whole])
        if operation.name == "rz":
            # As a phase gate it is exact where it can be, and its phase may cancel others.
            if step.controls or eighths_in(angle := operation.params[0]) is None:
                return Expansion([whole])
            return Expansion([whole._replace(operation=library.PhaseGate(angle))], -angle / 2)
        if operation.name in _PHASES:
            phase_gate = library.PhaseGate(_PHASES[operation.name] * math.pi / 4)
            return Expansion([whole._replace(operation=phase_gate)])
        if parts := controlled_parts(operation):
            return self.under(self._expand(parts.base), controls + parts.controls, -1)
        inner = self._plainer(operation)
        rounding = 2 * ANGLE_ROUNDING * any(eighths_in(angle) is None for angle in operation.params)
        return self._controlled(inner._replace(error=inner.error + rounding), controls)

    def _plainer(self, gate: Gate) -> Expansion:
        """Write a standard gate so that few of its steps need the controls."""
        gates: Sequence[Gate]
        if gate.name in _CONJUGATES:
            gates = _CONJUGATES[gate.name]
        elif gate.name == "rx":
            gates = _H, library.RZGate(*gate.params), _H
        elif gate.name == "ry":
            gates = _SDG, _H, library.RZGate(*gate.params), _H, _S
        elif gate.name == "u":
            theta, phi, lam = gate.params
            factors = library.PhaseGate(lam), library.RYGate(theta), library.PhaseGate(phi)
            gates = [factor for factor in factors if factor.params[0] != 0]
        else:
            return self._expand(definition_of(gate))
        return Expansion([Step(each, (0,)) for each in gates])

    def _conjugating(self, steps: Sequence[Step]) -> set[int]:
        """Find steps that multiply to 1 without the others, as V and V† in V·U·V†. They need no control."""
        paired, blocked = set[int](), set[int]()
        waiting = defaultdict[Hashable, list[int]](list)
        on_wire = defaultdict[int, list[int]](list)
        for number, step in enumerate(steps):
            undone = self._undone(step)
            is_single = len(undone.steps) == 1 and not undone.error
            partners = waiting[self._key(undone.steps[0])] if is_single else []
            while partners and partners[-1] in blocked:
                partners.pop()
            if partners:
                paired |= {number, partner := partners.pop()}
                # What stands between the two must not pair with anything later.
                for wire in step.wires:
                    while (between := on_wire[wire].pop()) != partner:
                        blocked.add(between)
            elif isinstance(step.operation, Gate):
                waiting[self._key(step)].append(number)
                for wire in step.wires:
                    on_wire[wire].append(number)
        return paired

    def _key(self, step: Step) -> Hashable:
        return self._fingerprints.of(step.operation), step.wires, step.controls, step.inverse
