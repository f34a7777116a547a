"""Every public function has an example, and it is true."""

import doctest
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pytest

import wellposed as wp

MODULES = [wp, wp.analysis, wp.discretize, wp.operators, wp.plot, wp.problems, wp.rules]
BASES = (wp.operators.Operator, wp.rules.Rule)


def is_called_by_users(value):
    return inspect.isfunction(value) or (
        inspect.isclass(value) and issubclass(value, BASES) and value not in BASES
    )


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if is_called_by_users(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_example(name):
    if "dask" in PUBLIC[name].__doc__.partition("Examples")[2]:
        pytest.importorskip("dask.array")
    plt.switch_backend("Agg")
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, {"np": np, "wp": wp}, name, None, 0
    )
    assert example.examples
    output = []
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=output.append)
    plt.close("all")
    assert not result.failed, "".join(output)


@pytest.mark.parametrize("name", PUBLIC)
def test_help_does_not_spell_out_numpys_type_aliases(name):
    """A module with public functions avoids that by `from __future__ import annotations`."""
    assert "numpy." not in str(inspect.signature(PUBLIC[name]))
