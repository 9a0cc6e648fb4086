"""The examples in the docstrings, which the manual's reference shows."""

import doctest
import warnings

import numpy as np
import pytest
import rqmc
import rqmc.scipy

ITEMS = {name: getattr(rqmc, name) for name in rqmc.__all__}
ITEMS |= {f"scipy.{name}": getattr(rqmc.scipy, name) for name in rqmc.scipy.__all__}


@pytest.mark.parametrize("name", ["rqmc", *ITEMS])
def test_the_example_gives_what_it_shows(name):
    text, names = ITEMS.get(name, rqmc).__doc__, {"np": np, "rqmc": rqmc}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    with warnings.catch_warnings():
        failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0 and failed == 0
