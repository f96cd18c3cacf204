"""Hold the user's options in a ``Request``, which every step of the pipeline reads and none changes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from qiskit.circuit import QuantumCircuit, Qubit

from ..approximation.policy import AnglePolicy
from ..errors import check_integer
from ..optimizer.cost_model import CostModel
from ..semantics.qubits import clean_indices

MOST_ANCILLAS = 1_000_000


@dataclass(frozen=True)
class Request:
    """What the result may be, and which result is best. No step of the pipeline changes it.

    Attributes:
        angles: What happens to arbitrary angles.
        cost_model: Prunes the candidates, and chooses among the results.
        ancillas: How many clean qubits to add.
        clean_qubits: The qubits that start in |0⟩.
        starts_in_zero: Whether every qubit may be borrowed as clean until its first gate, as in Qiskit.
        feed_forward: Whether ANDs may be undone by measurement.
        reorder_terms: Whether the terms of product formulas may change places.
        always_constructs: Whether high-level gates are written even if the angles are pinned and no qubit is
            clean.
        native_toffoli: Whether the machine runs a Toffoli gate in one layer, so that such gates may stay.
        verify: Whether the result is checked against the input.
    """

    angles: AnglePolicy = field(default_factory=AnglePolicy)
    cost_model: CostModel = field(default_factory=CostModel)
    ancillas: int = 0
    clean_qubits: tuple[int, ...] = ()
    starts_in_zero: bool = False
    feed_forward: bool = False
    reorder_terms: bool = False
    always_constructs: bool = False
    native_toffoli: bool = False
    verify: bool = False

    @classmethod
    def of(
        cls,
        *,
        ancillas: int = 0,
        max_cx_ratio: float | None = 8.0,
        max_t_ratio: float | None = None,
        max_t_per_layer: int | None = None,
        error: float | None = None,
        fallback: bool = False,
        mixed: bool = False,
        feed_forward: bool = False,
        reorder_terms: bool = False,
        always_constructs: bool = False,
        native_toffoli: bool = False,
        verify: bool = False,
    ) -> Request:
        """Read the keyword arguments of :func:`~qiskit_tdepth.optimize`.

        Raises:
            OptionError: One of them is out of range.
        """
        check_integer("ancillas", ancillas, 0, MOST_ANCILLAS)
        if reorder_terms and error is None:  # a new order gains nothing unless the rotations are layered
            error = 0
        return cls(
            angles=AnglePolicy.of(error, fallback, mixed),
            cost_model=CostModel(max_cx_ratio, max_t_ratio, max_t_per_layer),
            ancillas=ancillas,
            feed_forward=feed_forward,
            reorder_terms=reorder_terms,
            always_constructs=always_constructs,
            native_toffoli=native_toffoli,
            verify=verify,
        )

    def with_clean_qubits(self, circuit: QuantumCircuit, qubits: Iterable[int | Qubit]) -> Request:
        """Return the request for a circuit of which these qubits start in |0⟩.

        Raises:
            OptionError: They are not qubits of the circuit.
        """
        return replace(self, clean_qubits=clean_indices(circuit, qubits))

    @property
    def constructs(self) -> bool:
        """Whether high-level gates are written even where their definitions are not exactly Clifford+T."""
        has_clean_qubits = bool(self.ancillas or self.clean_qubits)
        return self.always_constructs or self.native_toffoli or not self.angles.pins or has_clean_qubits
