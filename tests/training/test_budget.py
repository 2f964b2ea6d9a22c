import pytest

from vsr.errors import SettingError
from vsr.training.budget import Budget


def test_the_rate_follows_the_clock():
    budget, factors = Budget(minutes=10), []
    for minutes in (0, 4, 7, 10):
        budget.seconds = 60 * minutes
        factors.append(budget.rate_factor(1000))
    assert factors == pytest.approx([1, 1, 0.5, 0])


def test_the_rate_warms_up_and_follows_the_nearer_limit():
    budget = Budget(minutes=10, steps=100, warmup_steps=9)
    assert [budget.rate_factor(step) for step in (0, 9, 70)] == pytest.approx([0.1, 1, 0.5])
    budget.seconds = 540
    assert budget.progress(70) == pytest.approx(0.9)


@pytest.mark.parametrize("limits", [{}, {"minutes": 0}, {"steps": -1}, {"minutes": "long"}])
def test_a_run_needs_an_end(limits):
    with pytest.raises(SettingError, match="minutes= or steps="):
        Budget(**limits)
