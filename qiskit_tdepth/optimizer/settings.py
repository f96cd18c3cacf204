"""Hold the settings that say how hard the optimizer searches, and which of its methods it uses."""

from dataclasses import dataclass, field

from .. import tuning
from ..engine.layers import MAX_WIDTH
from ..engine.stopping import Control
from ..errors import check_integer

#: The work of writing a schedule as gates, for each row and each 64 qubits.
_WRITING_WORK = 30_000


@dataclass(frozen=True)
class SearchSettings:
    """The budgets and switches of the search. None of them changes what counts as a right result.

    Attributes:
        effort: The work to do, from 1 to 3.
        max_block_width: The most qubits in a block for the exact engine; None for the effort's default.
        layers: Whether rotations are put in layers. Otherwise they are only merged where they stand.
        parities: Whether commuting rotations are rewritten by parity identities.
        windows: Whether narrow blocks go to the exact engine.
        keeps_frame: Whether words are spelled so that the Paulis of later rotations stay light.
        records: Whether the steps are recorded in a certificate.
        control: Has the time limit, and takes reports of progress.
    """

    effort: int = 2
    max_block_width: int | None = None
    layers: bool = True
    parities: bool = True
    windows: bool = True
    keeps_frame: bool = False
    records: bool = False
    control: Control = field(default_factory=Control, compare=False)

    def __post_init__(self) -> None:
        check_integer("effort", self.effort, 1, 3)
        if self.max_block_width is not None:
            check_integer("max_block_width", self.max_block_width, 1, MAX_WIDTH)


def search_work(effort: int, rows: int, width: int, gates: int) -> int:
    """Return the work that an effort adds to the one below. It is linear in the size, with no threshold.

    A further effort must also pay for writing its result, so on a large circuit effort 2 adds nothing.
    """
    work = int(tuning.SEARCH_WORK[effort] + tuning.WORK_PER_GATE[effort] * gates)
    if effort > 1:
        work -= _WRITING_WORK * (rows + width) * (1 + width // 64)
    return max(0, work)
