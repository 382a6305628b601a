import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.storage.archive import VERSION
from ssmtax.storage.kinds import KINDS

#: Saved by the first release, with what each result then gave. Never write it again.
VERSION_1 = Path(__file__).with_name("version1.ssmtax")
#: Likewise: a forecast whose price index stops, and that forecast's draws in constant prices.
VERSION_2 = Path(__file__).with_name("version2.ssmtax")


def examples():
    """One of every kind, small."""
    panel, drivers = st.datasets.simulated_revenue(1, 4)
    logs, x = np.log(panel.iloc[:, :2]), np.log(drivers[["gdp"]])
    y, run = logs.iloc[:, 0], {"draws": 8, "burn": 2, "chains": 2, "seed": 1, "jobs": 1}
    events = [
        st.Outlier(pd.Period("2011-03")),
        st.LevelShift("2012-01"),
        st.SlopeChange("2012-06"),
        st.Window("2010-05", "2010-08"),
    ]
    model = st.StructuralModel(
        y, [st.Trend(), st.Seasonal(harmonics=1), st.Cycle((6, 30)), *events], x
    )
    quarters, halves = (
        y.groupby(y.index.asfreq("Q")).sum(),
        y.iloc[::6].set_axis(pd.period_range("2010-01", periods=8, freq="6M")),
    )
    with warnings.catch_warnings(action="ignore", category=st.SsmtaxWarning):
        regression = st.bayes.TimeVaryingRegression(y, x, {"const": "ar"}, harmonics=1).sample(
            **run
        )
        return {
            "structural": model.fit_constrained({"sigma2.slope": 0}),
            "detection": st.StructuralModel(list(y), [st.Trend()]).fit().detect_interventions(2.2),
            "sutse": st.SUTSE(
                logs.assign(**{y.name: y.iloc[:-2]}),
                [st.Trend(slope=None)],
                covariance={"level": 1},
            ).fit(),
            "disaggregation": st.disaggregate_in_two_steps(halves, quarters, x),
            "factor": st.bayes.DynamicFactor(logs, exog=x, harmonics=1).sample(**run),
            "regression": regression,
            "predictive": regression.forecast(2),
            "selection": st.bayes.select_factors(logs, [1], holdout=2, **run),
            "scenarios": st.forecast_scenarios(panel, {"base": drivers}, 2, draws=20, seed=1),
            "backtest": st.backtest(panel, ["2013-10"], 1, ["seasonal-naive"], draws=20, seed=1),
        }


def shown(result):
    """A result's summary and forecasts, as tables."""
    summary = result.summary()
    tables = [summary] if isinstance(summary, pd.DataFrame) else [result.parameter_table()]
    if hasattr(result, "get_forecast"):
        tables.append(result.predict(40, 49))
    elif hasattr(result, "forecast"):
        tables.append(result.forecast(2).summary())
    return [pd.DataFrame(table).select_dtypes("number").to_numpy(float) for table in tables]


def test_what_is_loaded_gives_the_same_summary_and_forecasts(tmp_path):
    originals = examples()
    st.save(originals, tmp_path / "all.ssmtax")
    for name, loaded in st.load(tmp_path / "all.ssmtax").items():
        assert type(loaded) is type(originals[name])
        assert str(loaded.summary()) == str(originals[name].summary())
        np.testing.assert_equal(shown(loaded), shown(originals[name]))
    manifest = zipfile.ZipFile(tmp_path / "all.ssmtax").read("manifest.json").decode()
    assert [kind for kind in KINDS if f'"{kind}"' not in manifest] == []


def test_version_1_opens_for_good():
    stored = st.load(VERSION_1)
    assert len(stored["results"]) == 10
    for name, result in stored["results"].items():
        for now, then in zip(shown(result), stored["shown"][name], strict=True):
            # Later columns hold numerical derivatives and other libraries' statistics.
            np.testing.assert_allclose(now[:, 0], then[:, 0], rtol=1e-6, err_msg=name)


def test_a_forecast_of_version_1_has_no_draws_of_its_drivers():
    assert st.load(VERSION_1)["results"]["scenarios"]["base"].driver_draws == {}


def test_version_2_keeps_the_prices_that_went_with_each_draw():
    stored = st.load(VERSION_2)
    with pytest.warns(st.DataWarning, match="that it was drawn with"):
        real = stored["forecast"].deflate(stored["prices"], "2013-11")
    # Over their mean, which rests on today's model of the index.
    now, then = (draws / draws.mean(axis=0) for draws in (real.draws, stored["real"]))
    np.testing.assert_allclose(now, then)


def rewritten(path, change):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return path


def test_damaged_and_newer_files_get_a_clear_error(tmp_path):
    (tmp_path / "cut").write_bytes(VERSION_1.read_bytes()[:-500])
    with pytest.raises(st.InputError, match="truncated"):
        st.load(tmp_path / "cut")
    newer = rewritten(
        tmp_path / "new",
        lambda name, data: (
            json.dumps(json.loads(data) | {"version": VERSION + 1}) if "json" in name else data
        ),
    )
    with pytest.raises(st.InputError, match=f"version {VERSION + 1}.*Upgrade"):
        st.load(newer)


def test_a_file_from_statsmodels_save_is_named_and_can_be_converted(tmp_path):
    fit = st.StructuralModel(st.datasets.tax_burden()["log_ctbb"]).fit()
    fit.save(tmp_path / "fit")
    with pytest.raises(st.InputError, match="is a pickle.*read_pickle"):
        st.load(tmp_path / "fit")
    st.save(pd.read_pickle(tmp_path / "fit"), tmp_path / "fit")
    assert st.load(tmp_path / "fit").llf == pytest.approx(fit.llf)


def test_a_pickle_inside_is_never_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([print], dtype=object))
    pickled = (tmp_path / "objects.npy").read_bytes()
    with pytest.raises(st.InputError, match="allow_pickle"):
        st.load(rewritten(tmp_path / "bad", lambda name, data: pickled if "npy" in name else data))


def test_a_failed_save_keeps_the_old_file(tmp_path):
    st.save([1], tmp_path / "x")
    with pytest.raises(st.InputError, match="cannot be saved"):
        st.save([2, object()], tmp_path / "x")
    assert (st.load(tmp_path / "x"), len(list(tmp_path.iterdir()))) == ([1], 1)
