import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def quick_models(monkeypatch):
    """More folds and splits only repeat the work, so most tests of the doubly robust method do without them."""
    pytest.importorskip("sklearn")
    monkeypatch.setattr("mcid.estimation.methods.doubly_robust.FEWER_SPLITS", (0, 0))
    monkeypatch.setattr("mcid.estimation.methods.learners.FOLDS", 2)


@pytest.fixture
def unchecked(monkeypatch):
    """For a test of many values that reads no warning."""
    monkeypatch.setattr("mcid.estimation.estimate.check_against_data", lambda *_: None)
