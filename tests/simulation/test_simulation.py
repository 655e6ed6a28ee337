import pytest

from tests.simulation.world import simulate


@pytest.mark.parametrize("seed", [1, 2])
def test_nothing_is_lost_or_counted_twice_in_a_mixture_of_faults(tmp_path, seed):
    outcome = simulate(tmp_path, seed, faults=20)
    assert outcome["breaches"] == []
    assert outcome["messages"] > 100
    assert len(outcome["faults"]) >= 7
