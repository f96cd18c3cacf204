"""Provide the builder in which a construction writes its reversible circuit and takes spare qubits."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit

from ...conversion.building import STANDARD_GATES, append_all
from ...conversion.markers import AND, UNAND

_FLIPS = [STANDARD_GATES[name] for name in ("x", "cx", "ccx")]
_INVERSES = {id(AND): UNAND, id(UNAND): AND, **{id(gate): gate for gate in _FLIPS}}


#: Writes a gate on the first wires of a circuit.
Way = Callable[["Logic"], None]


class TooFewSparesError(Exception):
    """A construction needs more spare qubits than there are."""


class Logic:
    """Wires are a gate's own, then the clean spares, then the dirty ones.

    Args:
        own: The gate's number of qubits.
        clean: The number of clean spares.
        dirty: The number of dirty spares.
        feed_forward: Whether undoing an AND will be free.
        has_native_toffoli: Whether the machine runs a Toffoli gate in one layer, so that an AND is no
            cheaper.
    """

    def __init__(
        self, own: int, clean: int, dirty: int, feed_forward: bool, has_native_toffoli: bool = False
    ) -> None:
        self.own = own
        self.width = own + clean + dirty
        self.feed_forward = feed_forward
        self.has_native_toffoli = has_native_toffoli
        #: Whether its additions ripple, for the fewest T gates, even where lookahead would be shallower.
        self.adds_by_ripples = False
        #: The clean wires not in use, those that have rested longest first.
        self.pool = list(range(own, own + clean))
        self.steps: list[tuple[Gate, tuple[int, ...]]] = []
        self.phase = 0.0
        #: The fewest wires that the pool has held, which are free to widen layers.
        self.fewest_free = clean
        #: The gate's own wires that were taken to start in |0⟩.
        self.zeros: Sequence[int] = ()
        #: Whether a gate is left to be approximated that one more qubit would make exact.
        self.lacks_spare = False
        #: Where several gates are written: how many of them each passage stands for, and where it ends.
        self.passages: list[tuple[int, int]] = []
        #: For reversible logic: an order of its own wires, from the lowest digit up, that suits the checker.
        self.order: Sequence[int] | None = None

    def add(self, gate: Gate | str, *wires: int) -> None:
        """Apply a gate, or a standard one by name."""
        self.steps.append((STANDARD_GATES[gate] if isinstance(gate, str) else gate, wires))

    def inline(self, circuit: QuantumCircuit, wires: Sequence[int]) -> None:
        """Apply a circuit."""
        self.phase += circuit.global_phase
        wire_of = dict(zip(circuit.qubits, wires))
        self.steps += [
            (step.operation, tuple(map(wire_of.__getitem__, step.qubits))) for step in circuit.data
        ]

    def flip(self, *wires: int) -> None:
        """Apply X to the last wire where the others, at most two, are 1."""
        self.add(_FLIPS[len(wires) - 1], *wires)

    def borrowable(self, busy: Iterable[int], near: Iterable[int] = ()) -> list[int]:
        """List the wires that are not busy: some near ones, the clean ones, and then from the last down."""
        taken = set(busy)
        wires = dict.fromkeys([*near, *self.pool, *range(self.width - 1, -1, -1)])
        return [wire for wire in wires if wire not in taken]

    def take(self) -> int:
        """Take a clean wire from the pool."""
        if not self.pool:
            raise TooFewSparesError
        self.fewest_free = min(self.fewest_free, len(self.pool) - 1)
        return self.pool.pop(0)

    def conjunction(self, first: int, second: int) -> int:
        """Compute an AND on a clean wire, and return that."""
        self.add(AND, first, second, wire := self.take())
        return wire

    def erase(self, first: int, second: int, wire: int) -> None:
        """Undo an AND, and give its wire back."""
        self.add(UNAND, first, second, wire)
        self.pool.append(wire)

    def toffoli(self, first: int, second: int, target: int) -> None:
        """Apply a Toffoli gate, by way of an AND if that takes fewer T gates."""
        if self.feed_forward and self.pool and not self.has_native_toffoli:
            self.flip(wire := self.conjunction(first, second), target)
            self.erase(first, second, wire)
        else:
            self.flip(first, second, target)

    def toffoli_up_to_phase(self, first: int, second: int, target: int) -> None:
        """Apply the cheapest gate that permutes the basis states as a Toffoli gate does."""
        self.add("ccx" if self.has_native_toffoli else "rccx", first, second, target)

    def undo(self, start: int, stop: int) -> None:
        """Apply the inverse of some earlier steps."""
        steps = self.steps[start:stop]
        gates = {id(gate): gate for gate, _ in steps}
        inverses = {key: _INVERSES.get(key) or gate.inverse() for key, gate in gates.items()}
        self.steps += [(inverses[id(gate)], wires) for gate, wires in reversed(steps)]

    def reverse(self, start: int) -> None:
        """Replace the steps from one on by their inverse."""
        self.undo(start, stop := len(self.steps))
        del self.steps[start:stop]

    @contextmanager
    def without_pool(self) -> Iterator[None]:
        """Hide the clean wires for a while."""
        pool = self.pool
        self.pool = []
        yield
        self.pool = pool

    @contextmanager
    def lending(self, wires: Sequence[int]) -> Iterator[None]:
        """Add some of the gate's own wires, which are in |0⟩, to the pool for a while."""
        self.pool += wires
        yield
        self.pool = [wire for wire in self.pool if wire not in wires]

    @contextmanager
    def tentatively(self) -> Iterator[None]:
        """Take back what was done if the spares run out."""
        count = len(self.steps)
        pool = list(self.pool)
        fewest = self.fewest_free
        try:
            yield
        except TooFewSparesError:
            self.steps = self.steps[:count]
            self.pool = pool
            self.fewest_free = fewest
            raise

    @contextmanager
    def computing(self) -> Iterator["Computed"]:
        """Undo, at the end, all that was done before ``done()``, and give back the wires that it holds."""
        computed = Computed(self)
        yield computed
        self.undo(computed.start, computed.stop)
        self.pool += computed.held

    def used_wires(self) -> list[int]:
        """List the gate's own wires, and the spares that carry a gate."""
        return sorted({*range(self.own), *(wire for _, wires in self.steps for wire in wires)})

    def circuit(self) -> QuantumCircuit:
        """Build the circuit, up to the last wire in use."""
        circuit = QuantumCircuit(self.used_wires()[-1] + 1, global_phase=self.phase)
        qubits = circuit.qubits
        append_all(
            circuit, [CircuitInstruction(gate, [qubits[wire] for wire in on]) for gate, on in self.steps]
        )
        return circuit


class Computed:
    """The steps of a computation that will be undone."""

    def __init__(self, logic: Logic) -> None:
        self._logic = logic
        self._pool = list(logic.pool)
        self._phase = logic.phase
        self.start = self.stop = len(logic.steps)
        self.held: list[int] = []

    def done(self) -> None:
        """End the part that will be undone."""
        free = set(self._logic.pool)
        self.stop = len(self._logic.steps)
        self.held = [wire for wire in self._pool if wire not in free]
        self._logic.phase = self._phase
