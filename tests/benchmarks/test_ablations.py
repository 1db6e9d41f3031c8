"""The ablations patch private names, which can move or stop being read without any other sign."""

import pickle

import numpy as np
import pytest

from benchmarks.targets.groups.ablation import interval, model

# Some rules act on only one sample in ten.
SEEDS = range(50)


@pytest.mark.parametrize("ablation", model.ABLATIONS + interval.ABLATIONS, ids=lambda a: a.rule)
def test_switching_a_rule_off_moves_an_interval(ablation):
    # The trials run in other processes.
    trial = pickle.loads(pickle.dumps(ablation.trial))

    def moves(seed):
        on, off = trial(np.random.default_rng(seed)).values()
        return (off.lower, off.upper) != pytest.approx((on.lower, on.upper), rel=1e-9)

    assert any(map(moves, SEEDS))
