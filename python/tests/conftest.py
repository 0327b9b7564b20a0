import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def pair(rng):
    return rng.normal(size=(48, 30)), rng.normal(size=(30, 40))
