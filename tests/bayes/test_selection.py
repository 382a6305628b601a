import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.bayes import DynamicFactor, TimeVaryingRegression, select_factors, select_regressors

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.ConvergenceWarning")
TINY = {"draws": 20, "burn": 20, "thin": 1, "chains": 1, "seed": 1, "jobs": 1}
PANEL = st.datasets.simulated_factors(series=4, years=6)
# As in a budget's spreadsheet, whose next year is yet to be filled in.
PADDED = PANEL.reindex(pd.period_range(PANEL.index[0], periods=len(PANEL) + 12))
Y, X = PANEL["s1"], PANEL[["s2", "s3"]]


def regressor_errors(y=Y, x=X, candidates=(["s2"], ["s3"]), **model):
    return select_regressors(y, x, candidates, scheme="holdout", model=model, **TINY).table["mse"]


def test_empty_rows_at_the_end_are_not_the_holdout():
    padded, plain = (select_factors(frame, [1, 2], **TINY).table for frame in (PADDED, PANEL))
    assert (padded["mse"] > 0).all()
    pd.testing.assert_frame_equal(padded, plain)
    pd.testing.assert_series_equal(regressor_errors(PADDED["s1"]), regressor_errors())


def test_an_array_of_regressors_starts_with_the_first_row_even_if_that_is_empty():
    late = Y.mask(Y.index < "2010-04")
    by_position = regressor_errors(late, X.to_numpy(), [["x1"], ["x2"]])
    assert np.array_equal(by_position, regressor_errors(late))


def test_the_default_candidates_stop_where_the_series_do():
    assert select_factors(PANEL, **TINY).candidates == [1, 2, 3]
    with pytest.raises(st.InputError, match="4 factors are too many"):
        select_factors(PANEL, range(1, 7), **TINY)


def test_each_k_takes_its_first_anchors():
    choice = select_factors(PANEL, [1, 2], model={"anchors": ["s4", "s2"]}, **TINY)
    past = PANEL.iloc[:-12]
    mean = DynamicFactor(past, 1, anchors=["s4"]).sample(**TINY).forecast(12).mean
    expected = (((PANEL.iloc[-12:] - mean) / past.std()) ** 2).mean().sum()
    assert choice.table.loc[1, "mse"] == pytest.approx(expected)


def test_one_warning_names_the_candidates_that_have_not_mixed():
    with pytest.warns(st.ConvergenceWarning, match="selection.*k = 1, 2") as caught:
        select_factors(PANEL, [1, 2], **TINY)
    assert len(caught) == 1


@pytest.mark.parametrize("candidates", [3, [], ["2"]])
def test_candidates_are_a_list_of_whole_numbers(candidates):
    with pytest.raises(st.InputError, match="list of the numbers|whole number"):
        select_factors(PANEL, candidates, **TINY)


def test_an_error_about_the_shortened_sample_says_what_was_held_out():
    with pytest.raises(st.InputError, match="inside the sample.*holds out the last 12 periods"):
        select_factors(PANEL, [1], model={"interventions": [st.Outlier("2015-06")]}, **TINY)
    with pytest.raises(st.InputError, match="late is zero.*holds out the last 12 periods"):
        regressor_errors(x=X.assign(late=1.0 * (X.index >= "2015-06")), candidates=[["late"]])


@pytest.mark.parametrize(
    ("loose", "exact"),
    [
        ({"dynamics": {"S2": "ar", "Const": "ar"}}, {"dynamics": {"s2": "ar", "const": "ar"}}),
        ({"log": ["S2"]}, {"log": ["s2"]}),
        ({"log": "s2"}, {"log": ["s2"]}),
        ({"log": X.columns[:1]}, {"log": ["s2"]}),
    ],
)
def test_options_name_regressors_as_they_do_for_the_model(loose, exact):
    one, other = (TimeVaryingRegression(Y, X, **options) for options in (loose, exact))
    assert (one.dynamics, one.logged) == (other.dynamics, other.logged)
    assert np.array_equal(regressor_errors(**loose), regressor_errors(**exact))


@pytest.mark.parametrize("options", [{"dynamics": {"s22": "ar"}}, {"log": ["s22"]}])
def test_a_misspelt_regressor_is_refused(options):
    with pytest.raises(st.InputError, match="no column 's22'"):
        regressor_errors(**options)


def test_the_factor_command_fits_the_k_that_it_selects(cli, tmp_path):
    PANEL.rename_axis("month").to_csv(tmp_path / "panel.csv")
    quick = ["--draws", 20, "--burn", 20, "--chains", 2, "--jobs", 1, "--out", tmp_path]
    assert cli("factor", tmp_path / "panel.csv", "--select", "--factors", 3, *quick)[0] == 0
    errors = pd.read_csv(tmp_path / "selection.csv", index_col="factors")["mse"]
    assert list(errors.index) == [1, 2, 3]
    assert pd.read_csv(tmp_path / "loadings.csv")["factor"].nunique() == errors.idxmin()


def test_the_elasticity_command_fits_the_regressors_that_it_selects(cli, tmp_path):
    rng = np.random.default_rng(0)
    index = pd.period_range("2000Q1", periods=60, freq="Q", name="quarter")
    frame = pd.DataFrame(np.exp(rng.normal(size=(60, 2))), index, ["base", "other"])
    frame["tax"] = frame["base"] * np.exp(0.05 * rng.normal(size=60))
    frame.to_csv(tmp_path / "tax.csv")
    model = ["--column", "tax", "--on", "base,other", "--log", "--dynamics", "fixed", "--select"]
    quick = ["--draws", 50, "--burn", 50, "--jobs", 1, "--out", tmp_path]
    assert cli("elasticity", tmp_path / "tax.csv", *model, *quick)[0] == 0
    errors = pd.read_csv(tmp_path / "selection.csv", index_col="regressors")["mse"]
    assert errors["other"] > 10 * errors["base"]
    fitted = set(pd.read_csv(tmp_path / "coefficients.csv")["series"])
    assert fitted == {"const", *errors.idxmin().split(" + ")}
