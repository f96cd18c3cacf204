"""The result of :func:`~qiskit_tdepth.pauli_layers`: layers of Pauli rotations, and a final Clifford."""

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

    :func:`pauli_layers` returns one.

    Attributes:
        layers: The layers of T rotations outside branches, from first to last. Each is a list of signed
            ``Pauli`` objects that commute and are independent. A Pauli P stands for the rotation exp(−iπP/8).
        clifford: The ``Clifford`` that follows all the steps. If many qubits are idle, it is built when it is
            first read.
        measurements: For each final measurement, a pair of a Pauli and a classical bit. Measuring that Pauli
            after the steps gives the same outcome as applying the Clifford and then measuring the qubit.
        circuit: The steps as a circuit of ``PauliProductRotationGate``, ``PauliProductMeasurement`` and
            ``if_else``. It ends in the Clifford's gates. If there are final measurements it ends in those
            instead, and then keeps only their outcomes and not the final state. It is built when it is first
            read.
        error: A bound on the distance from the input in operator norm, or None if no ``error`` was given.
        verification: The verdict of ``verify=True``, as in a :class:`Report`. If it is ``"unchecked"``, its
            attribute ``cause`` says why.
        steps: Everything before the Clifford, in order. Each step is a
            :class:`~qiskit_tdepth.pauli_based.steps.Layer`, a
            :class:`~qiskit_tdepth.pauli_based.steps.Measurement` or a
            :class:`~qiskit_tdepth.pauli_based.steps.Branch`.

    Example:
        >>> from qiskit_tdepth import PauliLayers, pauli_layers
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> result = pauli_layers(toffoli_chain(2))
        >>> print(len(result.layers), result.max_weight)
        3 3
        >>> print(PauliLayers.from_json(result.to_json()))
        PauliLayers(qubits=3, layers=3, t_count=7)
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
        """The number of layers of rotations by arbitrary angles, outside branches."""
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
        """The largest number of qubits on which a rotation or a measurement acts."""
        return max(self._weights())

    def to_json(self) -> str:
        """Format the layers as JSON text, for another program. The global phase is left out."""
        measurements = [Measurement(*measurement) for measurement in self.measurements]
        return to_json(Contents(self.circuit, self.steps, self._placed_clifford(), measurements, self.error))

    @classmethod
    def from_json(cls, text: str | bytes) -> "PauliLayers":
        """Read what :meth:`to_json` wrote, in this release or an earlier one.

        Args:
            text: The JSON text.

        Returns:
            The layers.

        Raises:
            CircuitFileError: The text is not in that format.
        """
        return cls.of(**from_json(text)._asdict())
