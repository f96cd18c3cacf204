"""The result of :func:`~qiskit_tdepth.pauli_layers`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli

from ..gate_lists.angles import EIGHTH
from ..support.on_demand import OnDemand
from .idle_qubits import PlacedClifford
from .json_format import Contents, from_json, to_json
from .steps import Layer, Measurement, Step, is_t_layer, paulis_in

#: The key under which a result holds its Clifford without the idle qubits.
_PLACED = "_placed"


@dataclass(frozen=True, repr=False)
class PauliLayers:
    """Layers of Pauli rotations, with any measurements and branches between them, and then a Clifford.

    Attributes:
        layers: The signed Paulis P of the T layers outside branches, first layer first. Each stands for
            exp(−iπP/8), and those of a layer commute and are independent.
        clifford: What follows all the steps. Where many qubits are idle, it is built when first read.
        measurements: For each final measurement, the Pauli to measure instead of the Clifford, and its bit.
        circuit: The steps as ``PauliProductRotationGate``, ``PauliProductMeasurement`` and ``if_else``. Then
            come the final measurements or, if there are none, the Clifford's gates. It is built when first
            read.
        error: A bound on the distance from the input, as in the report.
        verification: As in the report. If it is ``"unchecked"``, its attribute ``cause`` says why.
        steps: All before the Clifford, in order: each a ``Layer``, a ``Measurement`` or a ``Branch``.
    """

    layers: list[list[Pauli]]
    clifford: OnDemand = OnDemand(value_types=(Clifford,))
    measurements: list[tuple[Pauli, int]]  # type: ignore[misc]  # an OnDemand field has no default
    circuit: OnDemand = OnDemand()
    error: float | None = None
    verification: str | None = None
    steps: list[Step] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.steps is None:
            steps = [Layer(layer, [EIGHTH] * len(layer)) for layer in self.layers]
            object.__setattr__(self, "steps", steps)

    def __getstate__(self) -> dict[str, Any]:
        """Store the circuit, and no function, which another release may not have."""
        state = {own.name: getattr(self, own.name) for own in fields(self) if own.name != "clifford"}
        placed = self._placed_clifford()
        return state | ({"clifford": placed.clifford} if placed.is_whole else {_PLACED: tuple(placed)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle, which may have no steps."""
        self.__dict__.update(state)
        self.__post_init__()
        if _PLACED in state:
            self._place(PlacedClifford(*state[_PLACED]))

    def _place(self, placed: PlacedClifford) -> None:
        """Keep the Clifford on its own qubits, and put off the tableau for all qubits."""
        vars(self).update({_PLACED: placed, "clifford": placed.whole})

    def _placed_clifford(self) -> PlacedClifford:
        return vars(self).get(_PLACED) or PlacedClifford.everywhere(self.clifford)

    @classmethod
    def of(
        cls,
        circuit: QuantumCircuit | Callable[[], QuantumCircuit],
        steps: Sequence[Step],
        clifford: Clifford | PlacedClifford,
        measurements: Sequence[Measurement],
        error: float | None,
        verification: str | None = None,
    ) -> "PauliLayers":
        """Make one from its parts."""
        result = cls(
            layers=[step.paulis for step in steps if isinstance(step, Layer) and is_t_layer(step)],
            clifford=clifford,
            measurements=list(measurements),
            circuit=circuit,
            error=error,
            verification=verification,
            steps=list(steps),
        )
        if isinstance(clifford, PlacedClifford):
            result._place(clifford)
        return result

    def __repr__(self) -> str:
        t_count = sum(map(len, self.layers))
        sizes = f"qubits={self._placed_clifford().width}, layers={len(self.layers)}, t_count={t_count}"
        if self.rotations:
            sizes += f", rotation_depth={self.rotation_depth}, rotations={self.rotations}"
        return f"PauliLayers({sizes})"

    def _arbitrary_layers(self) -> list[Layer]:
        return [step for step in self.steps if isinstance(step, Layer) and not is_t_layer(step)]

    @property
    def rotations(self) -> int:
        """The number of rotations by arbitrary angles, outside branches."""
        return sum(len(layer.paulis) for layer in self._arbitrary_layers())

    @property
    def rotation_depth(self) -> int:
        """The number of their layers."""
        return len(self._arbitrary_layers())

    def _weights(self) -> list[int]:
        paulis = [*paulis_in(self.steps), *(pauli for pauli, _ in self.measurements)]
        return [int(np.count_nonzero(pauli.x | pauli.z)) for pauli in paulis] or [0]

    @property
    def mean_weight(self) -> float:
        """The mean number of qubits of a rotation or a measurement, which lattice surgery must join."""
        return fmean(self._weights())

    @property
    def max_weight(self) -> int:
        """The largest such number."""
        return max(self._weights())

    def to_json(self) -> str:
        """Format it as JSON, which leaves out the global phase."""
        measurements = [Measurement(*measurement) for measurement in self.measurements]
        return to_json(Contents(self.circuit, self.steps, self._placed_clifford(), measurements, self.error))

    @classmethod
    def from_json(cls, text: str | bytes) -> "PauliLayers":
        """Read what :meth:`to_json` wrote, in this release or an earlier one.

        Raises:
            CircuitFileError: The text is something else.
        """
        return cls.of(**from_json(text)._asdict())
