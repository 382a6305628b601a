"""A tax that starts or stops is no growth of the others."""

import numpy as np
import pytest

import ssmtax as st
from tests.forecasting.panels import run, steady

pytestmark = pytest.mark.filterwarnings("error:.*goes on changing")


@pytest.fixture(params=["{}", "SP/{}"])
def panel(request):
    return steady([request.param.format(tax) for tax in "abc"], seed=1).loc["2017-01":]


def means(panel):
    return run(panel, drivers=None, draws=50).mean[list(panel)].mean().to_numpy()


@pytest.mark.parametrize("size", [1, 20])
def test_a_new_tax(panel, size):
    panel.iloc[:, 2] *= size * (panel.index >= "2018-03")
    np.testing.assert_allclose(means(panel), [100, 100, 100 * size], rtol=0.05)


def test_an_abolished_tax(panel):
    panel.iloc[:, 2] *= panel.index < "2018-03"
    np.testing.assert_allclose(means(panel)[:2], 100, rtol=0.05)


def test_a_tax_split_from_another(panel):
    split = panel.index >= "2018-03"
    panel.iloc[:, 1] *= 2 - split
    panel.iloc[:, 2] *= split
    np.testing.assert_allclose(means(panel), 100, rtol=0.05)


def growing(rate):
    panel = steady(["a", "b"], seed=1, noise=0.005)
    return panel.mul((1 + rate) ** (np.arange(len(panel)) / 12), axis=0)


def test_the_growth_that_is_carried_on_is_stated():
    (note,) = [note for note in run(growing(0.08), drivers=None).notes if "goes on" in note]
    assert float(note.split("by ")[1].split("%")[0]) == pytest.approx(8, abs=0.3)


@pytest.mark.parametrize("rate", [0.5, -0.3])
def test_growth_that_is_hard_to_believe_is_warned_of(rate):
    with pytest.warns(st.DataWarning, match="goes on changing"):
        run(growing(rate), drivers=None)
