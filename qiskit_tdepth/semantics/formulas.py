"""Recognise the evolution gates that are Lie or Suzuki product formulas, and describe their terms."""

from typing import Any

import numpy as np
from qiskit.circuit import Operation, library
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from .angles import is_symbolic
from .library_gates import is_unaltered


def is_formula(operation: Operation) -> bool:
    """Tell whether a gate is a Lie or Suzuki formula that has nothing but its terms."""
    if type(operation) is not library.PauliEvolutionGate:
        return False
    synthesis = operation.synthesis
    if type(synthesis) not in (LieTrotter, SuzukiTrotter):
        return False
    is_plain = not synthesis.insert_barriers and synthesis.atomic_evolution is None
    return is_plain and is_unaltered(operation, library.PauliEvolutionGate)


def may_be_reordered(operation: Operation, any_formula: bool) -> bool:
    """Tell whether an operation is a formula whose order its synthesis or the user leaves free."""
    return is_formula(operation) and (any_formula or not operation.synthesis.preserve_order)


def operators_of(gate: library.PauliEvolutionGate) -> list[Any]:
    """List the operators of an evolution gate, which may have been given a single one."""
    return gate.operator if isinstance(gate.operator, list) else [gate.operator]


def has_exact_angles(gate: library.PauliEvolutionGate) -> bool:
    """Tell whether a Lie or second-order formula may be Clifford+T, without writing it out."""
    if not is_formula(gate) or gate.synthesis.order > 2 or is_symbolic(gate):
        return False
    coefficients = np.concatenate([operator.coeffs.real for operator in operators_of(gate)])
    eighths = 2 * float(gate.time) * coefficients / gate.synthesis.reps / (np.pi / 4)
    return bool(np.allclose(eighths, np.rint(eighths), rtol=0, atol=1e-9))


def sweeps_of(gate: library.PauliEvolutionGate) -> int:
    """Count how often a formula goes through its terms."""
    order = gate.synthesis.order
    return int(gate.synthesis.reps * (1 if order == 1 else 2 * 5 ** (order // 2 - 1)))
