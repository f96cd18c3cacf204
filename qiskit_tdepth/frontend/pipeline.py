"""Write a circuit's high-level gates with its clean and added qubits, and then optimize it."""

from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from ..conversion.building import with_ancillas
from ..conversion.pins import is_mcx
from ..optimizer.options import Options
from .allocation import SpareSynthesis
from .constructions.choice import is_covered


def with_spares(circuit: QuantumCircuit, options: Options) -> tuple[QuantumCircuit, Options]:
    """Return a circuit to optimize, and the options for it. With no clean qubit, only ``mcx`` is written."""
    wide = with_ancillas(circuit.copy(), options.ancillas) if options.ancillas else circuit
    clean = (*options.clean_qubits, *range(circuit.num_qubits, wide.num_qubits))
    written = SpareSynthesis(is_covered if clean else is_mcx, options.feed_forward).run(wide, clean)
    return (
        (circuit, options) if written is wide else (written, replace(options, ancillas=0, clean_qubits=clean))
    )
