"""A function of qsim's undocumented binding that has gone, or that fails quietly, raises."""

import cirq
import numpy as np
import pytest

from cirq_zxmix.sampling.backends import kernel

FLIP = kernel.Action(kernel.Channel([cirq.unitary(cirq.X)]), [0])
READ = kernel.Action(None, [0, 1])


@pytest.mark.parametrize(
    ("function", "steps"),
    [("qsim_simulate_fullstate", [FLIP, READ]), ("qtrajectory_sample", [READ, FLIP])],
)
def test_a_missing_function_or_an_empty_answer_raises(function, steps, monkeypatch):
    rng = np.random.default_rng(0)
    assert kernel.sample(2, steps, 1, rng).tolist() == [[int(steps[0] is FLIP), 0]]
    monkeypatch.setattr(kernel.qsim, function, lambda *_: np.empty(0, np.float32))
    with pytest.raises(RuntimeError, match="qsim could not simulate"):
        kernel.sample(2, steps, 1, rng)
    monkeypatch.delattr(kernel.qsim, function)
    with pytest.raises(AttributeError, match=function):
        kernel.sample(2, steps, 1, rng)
