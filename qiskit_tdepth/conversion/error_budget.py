"""Divide a total error between a circuit's own gates and the bodies of its control flow."""

import math

from qiskit.circuit import CircuitInstruction, QuantumCircuit, WhileLoopOp

from .. import tuning
from ..algebra.recognition import EXACT_TOLERANCE
from ..approximation.sharing import check_share
from ..errors import OptionError, TargetError
from .control_flow import repeats
from .lowering import OPEN, Keeps, Lowered, Mode, lower


def _rotations(lowered: Lowered) -> int:
    """Count the arbitrary rotations that may run."""
    free = {parameter for angle in lowered.angles for parameter in getattr(angle, "parameters", ())}
    if free:
        names = ", ".join(sorted(map(str, free))[:5]) + ", …" * (len(free) > 5)
        raise TargetError(f"unbound parameters ({names}) cannot be approximated; bind them, or use error=0")
    return len(lowered.angles) + sum(map(_rotations_inside, lowered.pins))


def _rotations_inside(pin: CircuitInstruction) -> int:
    if not pin.is_control_flow():
        return 0
    count = sum(_rotations(lower(block, OPEN)) for block in pin.operation.blocks)
    if count and isinstance(pin.operation, WhileLoopOp):
        raise OptionError(
            "no total error can bound a while loop with arbitrary angles; "
            "optimize its body alone, with an error for each pass, or use error=0"
        )
    return count * repeats(pin.operation)


class ErrorBudget:
    """A circuit, lowered for a total error, and the shares of that error.

    Attributes:
        tolerance: How far a gate may move to count as exact.
        lowered: The circuit, with its angles opened.
        own: What its own gates may spend.

    Raises:
        TargetError: An angle has unbound parameters.
        OptionError: A ``while`` loop has arbitrary angles.
    """

    def __init__(self, circuit: QuantumCircuit, error: float, keeps: Keeps | None = None) -> None:
        affordable = tuning.RECOGNITION_SHARE * error / max(1, len(circuit.data))
        # Rounded down to a power of two, so that circuits share their cached gates.
        self.tolerance = min(
            EXACT_TOLERANCE, max(tuning.SMALLEST_ERROR / 8, 2.0 ** (math.floor(math.log2(affordable))))
        )
        self.lowered = lower(circuit, Mode(True, self.tolerance), keeps)
        count = _rotations(self.lowered)
        self._each = (error - self.lowered.error) / max(count, 1)
        self.own = error - self._each * (count - len(self.lowered.angles)) * (1 - 1e-12)
        if count:
            check_share(error, self._each, count)

    def share(self, block: QuantumCircuit) -> float:
        """Return what one pass through a body may spend."""
        return self._each * _rotations(lower(block, OPEN)) * (1 - 1e-9)
