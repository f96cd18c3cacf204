"""Represent Boolean functions as binary decision diagrams, which suit the checks of arithmetic circuits."""

from typing import Any

from oxidd.bdd import BDDManager

from ..record import require

_MOST_NODES = 1 << 22


class Diagrams:
    """The diagrams so far."""

    def __init__(self) -> None:
        # With complement edges, OxiDD 0.13 takes exponential time for the exclusive or of some small
        # diagrams.
        self._manager = BDDManager(_MOST_NODES, _MOST_NODES // 16, 1)
        self.true = self._manager.true()
        self.false = self._manager.false()

    def variable(self) -> Any:
        """Return a new input, after the others in the order of the diagrams."""
        return self._manager.var(self._manager.add_vars(1)[0])

    def make_room(self) -> None:
        """Free the nodes that are no longer used, and give up if many are left."""
        if self._manager.approx_num_inner_nodes() > _MOST_NODES // 2:
            self._manager.gc()
            is_small = self._manager.num_inner_nodes() < _MOST_NODES // 4
            require(is_small, "the decision diagrams grow too large")
