import numpy as np
import pytest

import mcid


@pytest.mark.filterwarnings("ignore:.*Not able to test alternative render modes")
@pytest.mark.parametrize("name", ["drug", "layers", "two-districts", "front-door"])
def test_the_environment_passes_gymnasiums_checker(name):
    pytest.importorskip("gymnasium.utils.env_checker").check_env(mcid.HedgeEnv(mcid.load(name)))


def test_an_episode_ends_when_the_hull_is_the_district():
    pytest.importorskip("gymnasium")
    env = mcid.HedgeEnv(mcid.load("drug"))
    state, info = env.reset()
    assert {env.variables[i] for i in np.flatnonzero(state)} == {"W", "X1", "X3"}
    assert {env.variables[i] for i in np.flatnonzero(info["action_mask"])} == {"X1", "X3"}
    assert env.step(env.variables.index("W"))[1:3] == (-11, False)
    state, reward, done, _, _ = env.step(env.variables.index("X1"))
    assert ([env.variables[i] for i in np.flatnonzero(state)], reward, done) == (["W"], -2.5, True)
