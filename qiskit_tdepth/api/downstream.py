"""What a circuit with arbitrary angles will cost once Qiskit's default pipeline has been over it.

That pipeline joins T gates with the angles beside them, and can make more angles of the result. A rewrite
that lengthens no path can therefore still end up deeper, which only running those stages shows.
"""

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import generate_preset_clifford_t_pass_manager

from .. import tuning
from ..approximation.one_qubit.words import word_length
from ..support.qiskit_failures import attempt
from .weighing import weigh


def depth_after_qiskit(circuit: QuantumCircuit) -> int | None:
    """Weigh what the stages before approximation make of a circuit, or return None if they refuse it."""
    stages = generate_preset_clifford_t_pass_manager(qubits_initially_zero=False)
    stages.t_translation = stages.t_optimization = stages.scheduling = None
    prepared = attempt(lambda: stages.run(circuit))
    if isinstance(prepared, BaseException):
        return None
    return weigh(prepared, word_length(tuning.QISKIT_PRECISION)).depth
