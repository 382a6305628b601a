import numpy as np
import pytest

import ssmtax as st
from ssmtax.data.states import SECTORS
from ssmtax.forecasting.hierarchy import find_hierarchy


def sums(names, values, tree=None):
    hierarchy = find_hierarchy(names, tree)
    leaves = np.array([values[names.index(name)] for name in hierarchy.leaves])
    return dict(zip(hierarchy.names, hierarchy.add_up(leaves)))


def test_crossed_groups_never_count_a_given_total_twice():
    found = sums(["A/x", "A/y", "B/x", "A/Total"], [1, 2, 4, 99])
    assert [found[n] for n in ("total/total", "total/x", "A/total", "B/total")] == [7, 5, 3, 4]


def test_appendix_a_subtotals():
    found = sums([f"{s}/{tax}" for s in ("AC", "SP") for tax in SECTORS], [1] * 34)
    wanted = [
        "SP/icms",
        "SP/icms_terciario",
        "SP/icms_energia",
        "SP/outros_tributos_total",
        "total/icms",
    ]
    assert [found[name] for name in wanted] == [13, 5, 2, 4, 26]


def test_a_subtotal_whose_parts_are_absent_is_a_leaf():
    tree = {"all": ["ab", "c"], "ab": ["a", "b"]}
    assert sums(["all", "ab", "a", "b", "c"], [0, 0, 1, 2, 4], tree)["all"] == 7
    assert sums(["ab", "c"], [10, 4], tree)["all"] == 14
    with pytest.raises(st.InputError, match="twice"):
        find_hierarchy(["a", "b"], {"all": ["a", "ab"], "ab": ["a", "b"]})
