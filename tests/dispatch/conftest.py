import pytest

import lpqueue as lq


@pytest.fixture
def five():
    return lq.load("five_dispatchers")


@pytest.fixture
def one():
    return lq.load("one_dispatcher")
