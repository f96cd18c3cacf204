"""The cost model's choices, against their definitions by brute force."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tdepth.errors import OptionError
from qiskit_tdepth.frontend.estimate import Estimate
from qiskit_tdepth.optimizer.cost_model import CostModel

figures = st.lists(st.builds(Estimate, st.integers(0, 40), st.integers(0, 200)), min_size=1, max_size=8)
models = st.builds(
    CostModel,
    max_t_ratio=st.sampled_from([None, 1, 1.3, 4, math.inf]),
    max_t_per_layer=st.sampled_from([None, 1, 3, 50]),
)


def itself(cost):
    return cost


def layers_on_machine(model, cost):
    """Count the layers until both the circuit and the factories are done."""
    layers = cost.depth
    while model.max_t_per_layer and layers * model.max_t_per_layer < cost.t_gates:
        layers += 1
    return layers


@given(models, figures)
def test_the_best_runs_soonest_of_those_with_few_enough_t_gates(model, costs):
    fewest = min(cost.t_gates for cost in costs)
    allowed = costs
    if model.max_t_ratio not in (None, math.inf):
        allowed = [cost for cost in costs if cost.t_gates <= model.max_t_ratio * fewest]
    best = model.best(costs, itself)
    assert best in allowed
    assert layers_on_machine(model, best) == min(layers_on_machine(model, cost) for cost in allowed)


@given(models, figures, figures)
def test_contenders_hold_the_winner_whatever_comes_later(model, first, later):
    handed_on = model.contenders(first, itself)
    assert model.best(handed_on + later, itself) == model.best(first + later, itself)


@given(models, figures)
def test_pruning_without_a_margin_keeps_the_winner(model, costs):
    assert model.is_within_reach(model.best(costs, itself), costs, margin=(1, 0))


def test_a_later_stage_gets_only_the_ratio_that_is_left():
    left = CostModel(max_t_ratio=3).after_choosing(Estimate(5, 200), [Estimate(9, 100)])
    assert left.max_t_ratio == 1.5


@pytest.mark.parametrize(
    "option",
    [{"max_t_ratio": value} for value in (0.99, -1, math.nan, 10**400, True, "2")]
    + [{"max_t_per_layer": value} for value in (0, 1.5, True, "2")],
    ids=lambda option: str(option)[:24],
)
def test_a_limit_out_of_range_is_named(option):
    with pytest.raises(OptionError, match=next(iter(option))):
        CostModel(**option)
