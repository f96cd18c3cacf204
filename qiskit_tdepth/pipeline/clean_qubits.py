"""Divide the clean qubits between the optimizer and fallback rotations, at the start of the pipeline.

Each division gives a candidate circuit from which the pipeline starts.
"""

from dataclasses import replace

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..conversion.building import with_ancillas
from ..conversion.control_flow import nested
from ..errors import AdviceWarning, OptionError, warn
from ..frontend.candidate import Candidate
from ..frontend.opening import opened_to_toffoli_gates
from ..frontend.reversible.flips import is_flip
from ..optimizer.cost_model import NATIVE_TOFFOLI_NAMES
from ..semantics.qubits import idle_qubits
from .constructing import has_gates_to_construct
from .destination import Destination
from .request import Request

#: These instructions may stand between the gates of a circuit that counts as classical.
_CLASSICAL_NAMES = frozenset(
    ["barrier", "break_loop", "continue_loop", "delay", "id", "measure", "reset", "store"]
)


def starting_candidates(
    circuit: QuantumCircuit, request: Request, destination: Destination
) -> list[Candidate]:
    """List the candidates from which the pipeline starts. The first is the circuit, with plain words.

    Raises:
        OptionError: Ancillas or native Toffoli gates are asked for on a coupling map.
    """
    if request.ancillas and destination.hardware.edges is not None:
        raise OptionError("ancillas cannot be added on a coupling map; add them before layout")
    plain = Candidate(
        circuit=circuit,
        angles=request.angles.with_plain_words(),
        kept=destination.kept,
        clean=request.clean_qubits,
        ancillas=request.ancillas,
        starts_in_zero=request.starts_in_zero,
        feed_forward=request.feed_forward,
    )
    starts = [plain]
    if request.angles.needs_plan:
        starts += _starts_for_plans(replace(plain, angles=request.angles))
    if not request.native_toffoli:
        return starts
    if destination.hardware.edges is not None:
        raise OptionError("native_toffoli cannot be used on a coupling map, which joins only pairs of qubits")
    native = [
        replace(start, native_gates=NATIVE_TOFFOLI_NAMES, names=(*start.names, "native Toffoli gates"))
        for start in starts
    ]
    # Merged T gates can be better even on such a machine. But reversible logic is promised to stay classical.
    is_classical = all(map(_is_classical, nested(opened_to_toffoli_gates(native[0]).circuit)))
    return native if is_classical and not request.feed_forward else [*native, *starts]


def _is_classical(instruction: CircuitInstruction) -> bool:
    """Tell whether an instruction makes no superposition and no phase, apart from those in its bodies."""
    return is_flip(instruction) or instruction.is_control_flow() or instruction.name in _CLASSICAL_NAMES


def _starts_for_plans(start: Candidate) -> list[Candidate]:
    """Divide the idle clean qubits between the optimizer and fallback, in each way that may be the best."""
    wide = with_ancillas(start.circuit.copy(), start.ancillas)
    clean = [*start.clean, *range(start.circuit.num_qubits, wide.num_qubits)]
    spares = sorted(set(clean).intersection(idle_qubits(wide)))
    start = replace(start, circuit=wide, clean=tuple(clean), ancillas=0)
    if not start.angles.fallback:
        return [replace(start, names=("mixed",))]
    if not spares:
        warn(
            "fallback needs clean qubits on which no gate acts, but there are none; "
            "pass ancillas to add some",
            AdviceWarning,
        )
        mixed = replace(start, angles=replace(start.angles, fallback=False), names=("mixed",))
        return [mixed] if start.angles.mixed else []

    # Fallback can use one clean qubit for each qubit that has gates. The rest may widen the layers.
    surplus = len(spares) - (wide.num_qubits - len(idle_qubits(wide)))
    shares = [surplus // 2, 0] if surplus > 1 else [0]
    if has_gates_to_construct(start):
        shares += [len(spares), len(spares) // 2]
    starts = []
    for share in dict.fromkeys(shares):
        withheld = set(spares[share:])
        starts.append(
            replace(
                start,
                clean=tuple(wire for wire in clean if wire not in withheld),
                fallback_qubits=tuple(spares),
                reserved_for_fallback=len(withheld),
                names=(f"{len(withheld)} qubits reserved for fallback",),
            )
        )
    return starts
