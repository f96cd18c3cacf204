"""Plan the fallback and mixed rotations for a circuit whose arbitrary angles are already in layers.

The plan gives the circuits, called *gadgets*, that may replace each rotation. It covers the bodies of control
flow too.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, ForLoopOp, QuantumCircuit, WhileLoopOp

from ..algebra.gate_codes import CX, RZ, WIRE
from ..algebra.jit import Array
from ..approximation.one_qubit.recipes import Variant
from ..approximation.planning import Planned, planned
from ..approximation.sharing import check_share
from ..gate_lists.angles import ROUNDING, Angles
from ..gate_lists.gates import gate_list, on_wire, relabelled
from ..rotations.program import Program
from ..semantics.control_flow import leaves_loop, over_passes, repeats
from ..semantics.plans import Gadget, Plan, Rebuilt, Replaced, new_bits
from ..support.deadlines import Expired, never
from .building import build
from .lowering import CODES, pin_rows

_COPY = gate_list([(CX, 0, 1)])


class Resources(NamedTuple):
    """What a plan may use.

    Attributes:
        pool: Clean wires for fallback, which have no gate.
        mixed: Whether gadgets may be drawn at random.
        effort: The work to do.
        distances: The distances between wires, if CX gates must be routed.
        expired: Tells when the time for searches is up.
        for_fewest_t_gates: Whether the error and the clean wires are spent to save T gates rather than
            layers.
    """

    pool: Sequence[int]
    mixed: bool
    effort: int
    distances: Array | None = None
    expired: Expired = never
    for_fewest_t_gates: bool = False


def _is_rotation(step: CircuitInstruction) -> bool:
    return step.name == "rz" and step.is_standard_gate()


def _rotations_in(step: CircuitInstruction) -> int:
    """Count the rotations that may run in control flow."""
    return repeats(step.operation) * sum(map(_rotations, step.operation.blocks))


def _rotations(circuit: QuantumCircuit) -> int:
    return sum(_rotations_in(step) if step.is_control_flow() else _is_rotation(step) for step in circuit.data)


def _rows(circuit: QuantumCircuit) -> tuple[Program, Array]:
    """Return a gate list that changes no gate, and the position of each row's instruction."""
    wire_of: dict[Any, int] = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    flat = list[int]()
    sources = list[int]()
    angles = list[float]()
    for source, step in enumerate(circuit.data):
        code = CODES.get(step.name) if step.is_standard_gate() else None
        if code is not None:
            flat += code, wire_of[step.qubits[0]], wire_of[step.qubits[1]] if code == CX else 0
        elif _is_rotation(step):
            flat += RZ, wire_of[step.qubits[0]], len(angles)
            angles.append(float(step.params[0]))
        else:
            flat += pin_rows(step, source, wire_of, circuit.num_qubits)
        sources += [source] * (len(flat) // 3 - len(sources))
    gates = np.array(flat, np.int32).reshape(-1, 3)
    return Program(gates, Angles.of(angles), error=ROUNDING * len(angles)), np.array(sources, np.int64)


def _gadget(variant: Variant) -> Gadget:
    word = on_wire(variant.word)
    if variant.repair is None:
        return Gadget(variant.odds, build(word, 1))
    repair = build(on_wire(variant.repair), 1)
    repair.add_bits([Clbit()])
    gates = build(np.concatenate([_COPY, relabelled(word, np.array([1])), _COPY]), 2)
    return Gadget(variant.odds, gates, repair, variant.failure)


class Planner:
    """Plans a circuit and its bodies. Equal recipes share their gadgets."""

    def __init__(self) -> None:
        self._gadgets = cache(lambda variants: tuple(map(_gadget, variants)))

    def _replaced(self, found: Planned, sources: Sequence[int], wire: int) -> Replaced:
        gadgets = self._gadgets(found.recipe.variants)
        if found.ancilla is None or all(gadget.repair is None for gadget in gadgets):
            return Replaced(sources, gadgets, (wire,))
        return Replaced(sources, gadgets, (wire, found.ancilla), Clbit())

    def _rebuilt(
        self, circuit: QuantumCircuit, source: int, each: float, resources: Resources
    ) -> tuple[Rebuilt, float]:
        """Plan the bodies of control flow, where each rotation that runs may spend so much."""
        step = circuit.data[source]
        operation = step.operation
        own = [circuit.find_bit(qubit).index for qubit in step.qubits]
        # A jump would have to span the new bits, and a loop would repeat one draw, whose errors then add up.
        pool = (
            [] if leaves_loop(operation) else [wire for wire in resources.pool if wire not in own][: len(own)]
        )
        inner = resources._replace(
            pool=range(len(own), len(own) + len(pool)),
            mixed=resources.mixed and not isinstance(operation, ForLoopOp | WhileLoopOp),
            distances=None
            if resources.distances is None
            else resources.distances[np.ix_(own + pool, own + pool)],
        )
        bodies, errors = zip(
            *(self.plan(block, each * _rotations(block), inner) for block in operation.blocks)
        )
        bits = [bit for body in bodies for bit in new_bits(body)]
        return Rebuilt(source, bodies, pool if bits else (), bits), over_passes(operation, max(errors))

    def plan(self, circuit: QuantumCircuit, error: float, resources: Resources) -> tuple[Plan, float]:
        """Plan all ``rz`` gates within a total error, and return the error spent too."""
        rotations = _rotations(circuit)
        if not rotations:
            return range(len(circuit.data)), 0.0
        each = error / min(rotations, 1e300) * (1 - 1e-9)
        check_share(error, each - ROUNDING, rotations)
        items: dict[int, Replaced | Rebuilt | None] = {}
        spent = 0.0
        for source, step in enumerate(circuit.data):
            if step.is_control_flow() and any(map(_rotations, step.operation.blocks)):
                items[source], inside = self._rebuilt(circuit, source, each, resources)
                spent += inside
        program, sources = _rows(circuit)
        order, units = planned(program, (error - spent) * (1 - 1e-12), **resources._asdict())
        sources = sources[order]
        wires = program.gates[order, WIRE]
        for found in units:
            own = sources[found.unit.rows].tolist()
            items |= dict.fromkeys(own[:-1])
            items[own[-1]] = self._replaced(found, own, int(wires[found.unit.rows[0]]))
        spent += program.error + math.fsum(found.recipe.error for found in units)
        ordered = (items.get(source, source) for source in dict.fromkeys(sources.tolist()))
        return [item for item in ordered if item is not None], spent
