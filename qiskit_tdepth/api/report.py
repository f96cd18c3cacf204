"""What an optimization did."""

from dataclasses import dataclass, field, fields
from functools import cache, partial
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..counting.figures import Expected, Metrics, rotation_metrics
from ..pipeline.result import Outcome
from ..rotations.chains import longest_chain
from ..support.on_demand import OnDemand
from ..support.tables import html_table, text_table
from ..verification.record import Certificate, Verdict


@dataclass(frozen=True)
class Report:
    """What an optimization did.

    Attributes:
        before: The input's figures, with its exact gates lowered. With an error above 0, its other
            rotations count as in :func:`~qiskit_tdepth.t_depth`. High-level gates that get our constructions
            count as those, unless the input is exactly Clifford+T and no error is stated.
        after: The output's figures. With fallback or a mixture, those of the worst case.
        blocks_tried: How many blocks the exact engine was given.
        blocks_replaced: For how many it found better rotations.
        blocks_proved: How many it left with a provably optimal T-depth.
        verification: ``"equal"``, ``"equal up to phase"`` or ``"unchecked"``; None if not asked for.
        error: A bound on the output's distance from the input, in operator norm; None if none was allowed.
        uncounted: The output's gates that are not Clifford+T, whose words the figures leave out.
        measurement_rounds: The most measurements on a path that each steer gates, as feed-forward adds.
        chain: The longest chain of anticommuting T rotations in the output, outside control flow. More qubits
            could take these rotations to so many layers. Other rotations may do with fewer. None with
            fallback or a mixture.
        certificate: With ``verify``, the steps for :func:`~qiskit_tdepth.check_equivalence`.
        unchecked_because: If the verification is ``"unchecked"``, why.
        means: What ``expected`` returns, where that differs from ``after``.
        rotations: The rotations by arbitrary angles that are left in the output, inside other gates too.
        rotation_depth: The most of those on a path.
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

    def __getstate__(self) -> dict[str, Any]:
        """Store figures, and no functions, which another release may not have."""
        return {own.name: getattr(self, own.name) for own in fields(self)}

    def changed(self, **changes: Any) -> "Report":
        """Return a copy with some other fields. Unlike ``dataclasses.replace``, this works out no figure."""
        return Report(**vars(self) | changes)

    @property
    def expected(self) -> Expected:
        """The mean T-depth and T-count, over the outcomes of fallback and the samples of a mixture."""
        return self.means or Expected(self.after.t_depth, self.after.t_count)

    def with_output(self, circuit: QuantumCircuit) -> "Report":
        """Return a copy that counts the arbitrary rotations of a circuit, when they are asked for."""
        if not self.uncounted:
            return self
        figures = cache(partial(rotation_metrics, circuit))
        return self.changed(rotations=lambda: figures().t_count, rotation_depth=lambda: figures().t_depth)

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
        """Return the report as plain data, without the certificate."""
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
    return report if outcome.verdict is None else report.with_verdict(outcome.verdict)
