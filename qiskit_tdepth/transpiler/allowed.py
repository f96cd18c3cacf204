"""Describe which gates a target allows on each qubit and edge, for the passes and plugins to share."""

from collections.abc import Iterable
from functools import cached_property

from qiskit.circuit import Gate
from qiskit.dagcircuit import DAGCircuit
from qiskit.quantum_info import get_clifford_gate_names
from qiskit.transpiler import CouplingMap, PassManagerConfig, Target
from qiskit.transpiler.passes import CheckGateDirection, CheckMap, GatesInBasis

from ..conversion.building import STANDARD_GATES
from ..errors import OptionError
from ..optimizer.hardware import Hardware

_CLIFFORD_T = frozenset([*get_clifford_gate_names(), "t", "tdg"])
TOFFOLI_NAMES = frozenset(["ccx", "ccz", "cswap"])
_PHASE_GATES = ("s", "sdg", "sx", "sxdg")


def edges_of(
    coupling: CouplingMap | Target | Iterable[tuple[int, int]] | None,
) -> tuple[tuple[int, int], ...] | None:
    """List the pairs of qubits that may be joined, or return None if all may."""
    coupling = coupling.build_coupling_map() if isinstance(coupling, Target) else coupling
    return None if coupling is None else tuple((a, b) for a, b in coupling)


class Allowed:
    """The gates on each qubit and edge, their direction, and whether Qiskit may route.

    Args:
        target: A target. One without operations only gives a coupling map.
        basis: The names of the operations, if the target has none. With neither, any are allowed.
        coupling_map: The edges, if they are not the target's.
        may_route: Whether a later stage may put a new two-qubit gate on the edges.
    """

    def __init__(
        self,
        target: Target | None,
        basis: Iterable[str] | None,
        coupling_map: CouplingMap | None,
        may_route: bool = True,
    ) -> None:
        self.target = target if target is not None and target.operation_names else None
        self.names = frozenset(self.target.operation_names if self.target else basis or ())
        self.edges = edges_of(target if coupling_map is None else coupling_map)
        self.may_route = may_route
        self._edge_set = frozenset(self.edges or ())

    @classmethod
    def of(cls, config: PassManagerConfig) -> "Allowed":
        """Read a preset pass manager's configuration."""
        return cls(config.target, config.basis_gates, config.coupling_map, config.routing_method != "none")

    @cached_property
    def gates(self) -> frozenset[str]:
        """The names of the unitary operations."""
        operation = self.target.operation_from_name if self.target else STANDARD_GATES.get
        return frozenset(name for name in self.names if isinstance(operation(name), Gate))

    @cached_property
    def fixed_gates(self) -> frozenset[str]:
        """The gates without an angle that are neither Clifford nor T, such as ``ccx``."""
        return frozenset(
            name for name in self.gates - _CLIFFORD_T if not getattr(STANDARD_GATES.get(name), "params", ())
        )

    @property
    def is_discrete(self) -> bool:
        """Whether arbitrary angles must become words of T gates."""
        return bool(self.gates & {"t", "tdg"}) and self.gates <= _CLIFFORD_T | self.fixed_gates

    @property
    def replaceable_toffoli_gates(self) -> frozenset[str]:
        """The Toffoli gates of a Clifford+T target that its other gates can make at their usual cost."""
        # Qiskit cannot route on a target that has gates on three qubits.
        if not self.is_discrete or self.edges is not None or self.gates.isdisjoint(["cx", "cz"]):
            return frozenset()
        qubits = range(max(1, (self.target and self.target.num_qubits) or 0))
        return self.gates & TOFFOLI_NAMES if all(map(self._has_gates_for_toffoli, qubits)) else frozenset()

    def _has_gates_for_toffoli(self, qubit: int) -> bool:
        """Tell whether a qubit has H, and both T and T† for one T gate each."""
        t_gates = sum(self.supports(name, (qubit,)) for name in ("t", "tdg"))
        return self.supports("h", (qubit,)) and t_gates + self._has_phase_gate(qubit) >= 2

    @cached_property
    def is_connected(self) -> bool:
        """Whether a path joins any two qubits."""
        return self.edges is None or (bool(self.edges) and CouplingMap(list(self.edges)).is_connected())

    def supports(self, name: str, qubits: tuple[int, ...]) -> bool:
        """Tell whether an operation may act on some qubits, in this order."""
        if len(qubits) == 2 and self.edges is not None and qubits not in self._edge_set:
            return False
        if self.target and self.target.num_qubits:
            return bool(self.target.instruction_supported(name, qubits))
        return not self.names or name in self.names

    @property
    def has_any_cx(self) -> bool:
        """Whether CX may act on every pair of qubits, in both directions."""
        return (
            self.edges is None
            and not (self.target and self.target.num_qubits)
            and self.supports("cx", (0, 1))
        )

    def check_branching(self, option: str) -> None:
        """Refuse a target that cannot measure, reset and branch, for an option that needs it."""
        missing = [name for name in ("measure", "reset", "if_else") if name not in self.names]
        if self.names and missing:
            raise OptionError(
                f"{option} needs measure, reset and if_else, and the target lacks {', '.join(missing)}"
            )

    def check_native_toffoli(self) -> None:
        """Refuse a target that cannot run a Toffoli gate on any three qubits."""
        if "ccx" not in self.gates:
            raise OptionError("native_toffoli needs basis_gates or a target that has ccx")
        is_everywhere = not (self.target and self.target.qargs_for_operation_name("ccx"))
        if self.edges is not None or not is_everywhere:
            raise OptionError("native_toffoli needs a target on which ccx and cx may act on any qubits")

    def hardware(self, width: int) -> Hardware:
        """Describe the first qubits to the optimizer."""
        if not self.is_discrete:
            return Hardware(self.edges)
        qubits = range(width)
        t_wires = tuple(q for q in qubits if self.supports("t", (q,)) or self.supports("tdg", (q,)))
        avoids_s = not all(self._has_phase_gate(qubit) for qubit in t_wires)
        if len(t_wires) == width:
            return Hardware(self.edges, avoids_s=avoids_s)
        edges = self.edges
        if edges is None:  # rotations must still be routed to the qubits that have T gates
            edges = tuple((a, b) for a in qubits for b in range(a))
        return Hardware(edges, t_wires=t_wires, avoids_s=avoids_s)

    def _has_phase_gate(self, qubit: int) -> bool:
        return any(self.supports(name, (qubit,)) for name in _PHASE_GATES)

    def holds(self, dag: DAGCircuit) -> bool:
        """Check every operation of a circuit, inside control flow too."""
        checks = []
        if self.names:
            checks.append((GatesInBasis(sorted(self.names), self.target), "all_gates_in_basis"))
        if self.edges:
            coupling = CouplingMap(list(self.edges))
            checks.append((CheckMap(coupling), "is_swap_mapped"))
            if self.names:
                checks.append((CheckGateDirection(coupling), "is_direction_mapped"))
        for check, _ in checks:
            check.run(dag)
        return all(check.property_set[key] for check, key in checks)
