"""Divide a total error between a circuit's own gates and the bodies of its control flow."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qiskit.circuit import ControlFlowOp, QuantumCircuit, WhileLoopOp

from .. import tuning
from ..algebra.recognition import EXACT_TOLERANCE
from ..approximation.sharing import check_share
from ..errors import OptionError, TargetError
from ..semantics.control_flow import for_each_pass, over_passes, repeats
from .control_flow import nested
from .lowering import Keeps, Lowered, Mode, lower


class Demand(NamedTuple):
    """What a circuit or a body needs of a total error.

    Attributes:
        rotations: The arbitrary rotations that may run.
        rounding: The error of what lowering has rounded.
        bodies: For each control-flow instruction in turn, the demand of one pass through each of its bodies.
    """

    rotations: int
    rounding: float
    bodies: Sequence[Sequence["Demand"]]


def _demands_of_bodies(operation: ControlFlowOp, tolerance: float) -> list[Demand]:
    tolerance = for_each_pass(operation, tolerance)
    demands = [_demand(lower(block, Mode(True, tolerance)), tolerance) for block in operation.blocks]
    if isinstance(operation, WhileLoopOp) and demands[0].rotations:
        raise OptionError(
            "a while loop with arbitrary angles cannot be kept within a total error, because its number of "
            "iterations is unknown; optimize its body alone, with an error for each iteration, or use error=0"
        )
    return demands


def _demand(lowered: Lowered, tolerance: float, bodies: Sequence[Sequence[Demand]] | None = None) -> Demand:
    free = {parameter for angle in lowered.angles for parameter in getattr(angle, "parameters", ())}
    if free:
        names = ", ".join(sorted(map(str, free))[:5]) + ", …" * (len(free) > 5)
        raise TargetError(
            f"angles with unbound parameters ({names}) cannot be approximated; "
            "bind the parameters, or use error=0"
        )
    operations = [pin.operation for pin in lowered.pins if pin.is_control_flow()]
    if bodies is None:
        bodies = [_demands_of_bodies(operation, tolerance) for operation in operations]
    rotations = len(lowered.angles)
    rounding = lowered.error
    for operation, demands in zip(operations, bodies, strict=True):
        for inside in demands:
            # A body that never runs must still be written in Clifford+T gates.
            rotations += inside.rotations * max(1, repeats(operation))
            rounding += over_passes(operation, inside.rounding)
    return Demand(rotations, rounding, bodies)


def too_small(error: float, spent: float) -> OptionError:
    """Make the refusal of an error that rounding has used up."""
    return OptionError(
        f"error={error:g} is less than double precision can deliver for these gates; "
        f"ask for at least {2 * spent + tuning.SMALLEST_ERROR:.1e}"
    )


def error_left(error: float | None, spent: float) -> float | None:
    """Take what earlier steps have rounded from a total error above 0, and refuse to leave too little."""
    if not error or not spent:
        return error
    if error - spent < tuning.SMALLEST_ERROR:
        raise too_small(error, spent)
    return error - spent


def affordable_tolerance(circuit: QuantumCircuit, error: float) -> float:
    """Return how far each gate may move to count as exact, so that all together take little of an error."""
    size = sum(1 for _ in nested(circuit)) if circuit.has_control_flow_op() else len(circuit.data)
    affordable = tuning.RECOGNITION_SHARE * error / max(1, size)
    # Rounded down to a power of two, so that circuits share their cached gates.
    return min(EXACT_TOLERANCE, 2.0 ** math.floor(math.log2(affordable)))


class ErrorBudget:
    """A circuit, lowered for a total error, and the shares of that error.

    Attributes:
        circuit: The circuit.
        tolerance: How far a gate may move to count as exact. A loop divides it among its passes.
        lowered: The circuit, with its angles opened.
        demands: The demands of the bodies of each pin that is control flow, by the pin's number.
        own: What its own gates may spend.

    Raises:
        TargetError: An angle has unbound parameters.
        OptionError: A ``while`` loop has arbitrary angles, or the error is too small for doubles.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        error: float,
        tolerance: float,
        keeps: Keeps | None = None,
        demand: Demand | None = None,
    ) -> None:
        """A body's demand is known from the circuit around it, which saves going through it again."""
        self.circuit = circuit
        self.tolerance = tolerance
        self.lowered = lower(circuit, Mode(True, tolerance), keeps)
        rotations, rounding, bodies = _demand(
            self.lowered, tolerance, None if demand is None else demand.bodies
        )
        numbers = [number for number, pin in enumerate(self.lowered.pins) if pin.is_control_flow()]
        self.demands = dict(zip(numbers, bodies))
        self._each = (error - rounding) / min(max(rotations, 1), 1e300)
        check_share(error, self._each, rotations)
        in_bodies = self._each * (rotations - len(self.lowered.angles)) + rounding - self.lowered.error
        self.own = error - in_bodies * (1 - 1e-12)

    def share(self, body: Demand) -> float:
        """Return what one pass through a body may spend, or 0 if it has nothing to approximate."""
        return (self._each * body.rotations + body.rounding) * (1 - 1e-9) if body.rotations else 0.0
