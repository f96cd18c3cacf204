"""The report on an optimization: the figures before and after, the error spent, and the verification."""

from dataclasses import dataclass, field, fields
from functools import cache, partial
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..counting.figures import Expected, Metrics, rotation_metrics, toffoli_metrics
from ..pipeline.result import Outcome
from ..rotations.chains import longest_chain
from ..support.on_demand import OnDemand
from ..support.tables import html_table, text_table
from ..verification.record import Certificate, Verdict


@dataclass(frozen=True)
class Report:
    """The figures of a circuit before and after it was optimized, with the error spent and the verification.

    :func:`compile_circuit` returns a report. The passes and the transpiler plugins leave one in
    ``property_set["tdepth_report"]``. It prints as a table.

    Attributes:
        before: The input's ``t_depth``, ``t_count`` and ``cx_count``, with its exact gates written in
            Clifford+T. If the ``error`` is above 0, its arbitrary rotations count as they do in
            :func:`t_depth`. A high-level gate that this package synthesizes counts as that synthesis, unless
            the input is exactly Clifford+T and no ``error`` is given.
        after: The same three figures for the output. With fallback or a mixture, they are for the worst case.
        blocks_tried: How many blocks on a few qubits were resynthesized from their unitaries.
        blocks_replaced: How many of those blocks were improved.
        blocks_proved: How many of those blocks have a T-depth that is proved optimal.
        verification: ``"equal"``, ``"equal up to phase"`` or ``"unchecked"``, or None without
            ``verify=True``.
        error: A bound on the output's distance from the input in operator norm, or None if no ``error`` was
            given.
        uncounted: How many gates of the output are not Clifford+T. The figures leave out the T gates that
            approximating them will take.
        measurement_rounds: The most measurements on any path whose outcomes control later gates. Feed-forward
            and fallback add such measurements.
        chain: The length of the longest chain of T rotations in the output in which each anticommutes with
            the next, outside control flow. Ancillas could bring these rotations down to that many layers, so
            it tells whether ancillas are worth trying. It is no lower bound for the unitary, which other
            rotations may implement in fewer layers. It is None with fallback or a mixture.
        certificate: With ``verify=True``, the record of the optimizer's steps, which
            :func:`check_equivalence` takes. It is valid only for the release that made it.
        unchecked_because: The reason why the verification is ``"unchecked"``, and otherwise None.
        means: The mean figures with fallback or a mixture, and otherwise None. Read :attr:`expected` instead.
        rotations: How many rotations by arbitrary angles are left in the output, also inside other gates.
        rotation_depth: The most such rotations on any path.
        toffoli_count: How many ``ccx`` and ``ccz`` gates the output has. They stay with ``native_toffoli``,
            or if a target has them. In ``after``, each counts as its seven T gates, as it does in
            :func:`t_count` and :func:`t_depth`.
        toffoli_depth: The longest path through the output, if each Toffoli gate and each T gate counts as
            one.

    Example:
        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import compile_circuit
        >>> report = compile_circuit(adder_ripple_c04(4)).report
        >>> print(report.before.t_depth, report.after.t_depth)
        32 9
        >>> print(report.to_dict()["after"]["t_count"])
        31
    """

    before: Metrics
    after: Metrics
    blocks_tried: int
    blocks_replaced: int
    blocks_proved: int
    verification: str | None = None
    error: float | None = None
    uncounted: int = 0
    measurement_rounds: int = 0
    chain: OnDemand = OnDemand(None)
    certificate: Certificate | None = field(default=None, compare=False, repr=False)
    unchecked_because: str | None = None
    means: Expected | None = None
    rotations: OnDemand = OnDemand(0)
    rotation_depth: OnDemand = OnDemand(0)
    toffoli_count: OnDemand = OnDemand(0)
    toffoli_depth: OnDemand = OnDemand(None)

    def __post_init__(self) -> None:
        if vars(self).get("toffoli_depth") is None:
            vars(self)["toffoli_depth"] = self.after.t_depth

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle, which may have no figures for Toffoli gates."""
        vars(self).update(state)
        self.__post_init__()

    def __getstate__(self) -> dict[str, Any]:
        """Store figures, and no functions, which another release may not have."""
        return {own.name: getattr(self, own.name) for own in fields(self)}

    def changed(self, **changes: Any) -> "Report":
        """Return a copy with some other fields. Unlike ``dataclasses.replace``, this works out no figure."""
        return Report(**vars(self) | changes)

    @property
    def expected(self) -> Expected:
        """The mean T-depth and T-count with fallback or a mixture, and otherwise those of ``after``."""
        return self.means or Expected(self.after.t_depth, self.after.t_count)

    def with_output(self, circuit: QuantumCircuit) -> "Report":
        """Return a copy that counts a circuit's arbitrary rotations and Toffoli gates on demand."""
        toffolis = cache(partial(toffoli_metrics, circuit))
        report = self.changed(
            toffoli_count=lambda: toffolis().t_count,
            toffoli_depth=lambda: toffolis().t_depth if toffolis().t_count else self.after.t_depth,
        )
        if not self.uncounted:
            return report
        figures = cache(partial(rotation_metrics, circuit))
        return report.changed(rotations=lambda: figures().t_count, rotation_depth=lambda: figures().t_depth)

    def with_verdict(self, verdict: Verdict) -> "Report":
        """Return a copy with the result of a check."""
        return self.changed(verification=str(verdict), unchecked_because=verdict.cause)

    @property
    def verdict(self) -> str | None:
        """The verification as text, with the cause if it is unchecked."""
        return (
            f"{self.verification} ({self.unchecked_because})" if self.unchecked_because else self.verification
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the report as a dictionary that JSON can hold. The certificate is left out."""
        plain = {
            own.name: getattr(self, own.name) for own in fields(self) if own.compare and own.name != "means"
        }
        figures: dict[str, Any] = {"before": self.before, "after": self.after, "expected": self.expected}
        return plain | {name: own._asdict() for name, own in figures.items()}

    def _parts(self) -> tuple[str, tuple[str, ...], list[tuple[Any, ...]]]:
        notes = [
            f"blocks: {self.blocks_tried} tried, {self.blocks_replaced} replaced, {self.blocks_proved} proved"
        ]
        if self.chain is not None:
            notes.append(f"anticommuting chain: {self.chain}")
        if self.toffoli_count:
            notes.append(f"Toffoli gates: {self.toffoli_count} in depth {self.toffoli_depth}")
        if self.error is not None:
            notes.append(f"error: {self.error:.3g}")
        if self.rotations:
            notes.append(f"arbitrary rotations: {self.rotations} in depth {self.rotation_depth}")
        if self.uncounted:
            notes.append(f"gates not Clifford+T: {self.uncounted}")
        if self.measurement_rounds:
            notes.append(f"rounds of measurement: {self.measurement_rounds}")
        if self.verification:
            notes.append(f"verification: {self.verdict}")
        columns: dict[str, Any] = {
            "": ("T-depth", "T-count", "CX"),
            "before": self.before,
            "after": self.after,
        }
        if self.means:
            columns["expected"] = [*(f"{mean:.1f}" for mean in self.means), ""]
        return "; ".join(notes), tuple(columns), list(zip(*columns.values()))

    def __str__(self) -> str:
        note, header, rows = self._parts()
        return f"{text_table(header, rows)}\n{note}"

    def _repr_html_(self) -> str:
        return html_table(*self._parts())


def report_of(outcome: Outcome, with_certificate: bool = True) -> Report:
    """Sum up a run of the pipeline."""
    winner = outcome.winner
    report = Report(
        before=outcome.before,
        after=winner.figures,
        blocks_tried=outcome.blocks.tried,
        blocks_replaced=outcome.blocks.replaced,
        blocks_proved=outcome.blocks.proved,
        error=None if winner.candidate.angles.pins else winner.error,
        uncounted=winner.uncounted,
        measurement_rounds=winner.rounds,
        chain=None if winner.expected else partial(longest_chain, winner.gates),
        certificate=winner.certificate() if with_certificate else None,
        means=winner.expected,
    ).with_output(winner.circuit())
    if winner.toffoli_depth is not None:
        report = report.changed(toffoli_depth=winner.toffoli_depth)
    return report if outcome.verdict is None else report.with_verdict(outcome.verdict)
