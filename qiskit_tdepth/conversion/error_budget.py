"""Divide a total error between a circuit's own gates and the bodies of its control flow."""

import math
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit, WhileLoopOp

from .. import tuning
from ..algebra.recognition import EXACT_TOLERANCE
from ..approximation.sharing import check_share
from ..errors import OptionError, TargetError
from ..semantics.control_flow import for_each_pass, over_passes, repeats
from .control_flow import nested
from .lowering import Keeps, Lowered, Mode, lower


class _Demand(NamedTuple):
    """The arbitrary rotations that may run, and the error of what lowering has rounded."""

    rotations: int
    rounding: float


def _demand(lowered: Lowered, tolerance: float) -> _Demand:
    free = {parameter for angle in lowered.angles for parameter in getattr(angle, "parameters", ())}
    if free:
        names = ", ".join(sorted(map(str, free))[:5]) + ", …" * (len(free) > 5)
        raise TargetError(f"unbound parameters ({names}) cannot be approximated; bind them, or use error=0")
    rotations = len(lowered.angles)
    rounding = lowered.error
    for pin in lowered.pins:
        for block in pin.operation.blocks if pin.is_control_flow() else ():
            inside = _demand_of_pass(pin, block, tolerance)
            # A body that never runs must still be written in Clifford+T gates.
            rotations += inside.rotations * max(1, repeats(pin.operation))
            rounding += over_passes(pin.operation, inside.rounding)
    return _Demand(rotations, rounding)


def _demand_of_pass(pin: CircuitInstruction, block: QuantumCircuit, tolerance: float) -> _Demand:
    tolerance = for_each_pass(pin.operation, tolerance)
    demand = _demand(lower(block, Mode(True, tolerance)), tolerance)
    if demand.rotations and isinstance(pin.operation, WhileLoopOp):
        raise OptionError(
            "no total error can bound a while loop with arbitrary angles; "
            "optimize its body alone, with an error for each pass, or use error=0"
        )
    return demand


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
        own: What its own gates may spend.

    Raises:
        TargetError: An angle has unbound parameters.
        OptionError: A ``while`` loop has arbitrary angles, or the error is too small for doubles.
    """

    def __init__(
        self, circuit: QuantumCircuit, error: float, tolerance: float, keeps: Keeps | None = None
    ) -> None:
        self.circuit = circuit
        self.tolerance = tolerance
        self.lowered = lower(circuit, Mode(True, tolerance), keeps)
        rotations, rounding = _demand(self.lowered, tolerance)
        self._each = (error - rounding) / min(max(rotations, 1), 1e300)
        check_share(error, self._each, rotations)
        in_bodies = self._each * (rotations - len(self.lowered.angles)) + rounding - self.lowered.error
        self.own = error - in_bodies * (1 - 1e-12)

    def share(self, pin: CircuitInstruction, block: QuantumCircuit) -> float:
        """Return what one pass through a body may spend, or 0 if it has nothing to approximate."""
        rotations, rounding = _demand_of_pass(pin, block, self.tolerance)
        return (self._each * rotations + rounding) * (1 - 1e-9) if rotations else 0.0
