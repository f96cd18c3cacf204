"""Choose the identifiers for the OpenQASM 3 writer, and declare the wires in the circuit's order."""

import re
from collections.abc import Sequence
from itertools import groupby

from qiskit.circuit import Bit, Parameter, QuantumCircuit, Register

from ..exporting import NATIVE, Names, groups_in_order
from .runs import KEYWORDS, MARKER

_BUILT_IN = (
    "U CX barrier reset pi π tau τ euler arccos arcsin arctan ceiling cos exp floor log mod popcount rotl "
    "rotr sin sqrt tan real imag abs sign conj"
)
_LETTERS = "A-Za-z_Α-ΡΣ-Ωα-ω"


def _escaped(name: str) -> str:
    """Make a valid identifier, in the way of Qiskit's exporter."""
    name = name.replace(MARKER, "_")
    is_valid = re.fullmatch(f"[{_LETTERS}][{_LETTERS}0-9]*", name)
    return name if is_valid else "_" + re.sub(f"[^{_LETTERS}0-9]", "_", name)


class Identifiers:
    """The identifiers of one file, which all differ.

    Attributes:
        parameters: The identifier of each free parameter.
        inputs: The identifier of each input variable.
        qubits: The text for each qubit of the circuit.
        clbits: The text for each classical bit.
        declarations: The lines that declare the wires.
    """

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._names = Names([*KEYWORDS, *_BUILT_IN.split(), *(NATIVE[3] - {"u"})])
        self._registers: dict[tuple[str, ...], str] = {}
        self.declarations: list[str] = []
        self.parameters = self._parameter_names(list(circuit.parameters))
        self.inputs = {variable: self.fresh(variable.name) for variable in circuit.iter_input_vars()}
        self.clbits = self._declared("bit", circuit.clbits, circuit.cregs)
        place = dict(zip(circuit.clbits, self.clbits))
        for register in circuit.cregs:
            if register.size:
                self.register(tuple(place[bit] for bit in register), register.name)
        if circuit.layout is None:
            self.qubits = self._declared("qubit", circuit.qubits, circuit.qregs)
        else:
            self.qubits = [f"${number}" for number in range(circuit.num_qubits)]

    def fresh(self, name: str) -> str:
        """Return a new identifier that resembles a name."""
        return self._names.fresh(_escaped(name))

    def for_gate(self, name: str) -> str:
        """Return a new identifier for a defined gate."""
        return self._names.for_gate(name.replace(MARKER, "_"))

    def _parameter_names(self, parameters: list[Parameter]) -> dict[Parameter, str]:
        """Qiskit binds a list of values in alphabetical order, so number the names if they sort otherwise."""
        names = [self.fresh(parameter.name) for parameter in parameters]
        if names != sorted(names):
            digits = len(str(len(names) - 1))
            names = [self.fresh(f"p{place:0{digits}}_{name.strip('_')}") for place, name in enumerate(names)]
        return dict(zip(parameters, names))

    def _declared(self, kind: str, wires: Sequence[Bit], registers: Sequence[Register]) -> list[str]:
        """Declare the qubits or the bits, and return the text for each."""
        registered = {wire for register in registers for wire in register}
        texts: list[str] = []
        for group in groups_in_order(wires, registers):
            if registered.isdisjoint(group.wires):
                for _ in group.wires:
                    texts.append(self.fresh(f"_{kind}{len(texts)}"))
                    self.declarations.append(f"{kind} {texts[-1]};")
                continue
            name = self.fresh(group.register.name if group.register else f"_{kind}s{len(texts)}")
            self.declarations.append(f"{kind}[{len(group.wires)}] {name};")
            own = tuple(f"{name}[{index}]" for index in range(len(group.wires)))
            self._registers[own] = name
            texts += own
        return texts

    def register(self, bits: tuple[str, ...], name: str) -> str:
        """Return the identifier for some bits as one register, which may have to be a new alias."""
        if bits not in self._registers:
            parts = []
            for array, entries in groupby(
                (bit.rstrip("]").partition("[") for bit in bits), lambda own: own[0]
            ):
                indices = ", ".join(index for _, _, index in entries)
                parts.append(f"{array}[{{{indices}}}]" if indices else array)
            self._registers[bits] = self.fresh(name)
            self.declarations.append(f"let {self._registers[bits]} = {' ++ '.join(parts)};")
        return self._registers[bits]
