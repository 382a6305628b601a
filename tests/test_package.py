"""The public interface is permanent: `public_api.txt` may gain lines, and must lose none."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import click

import ssmtax as st
from ssmtax.cli import group
from ssmtax.structural.nowcast import SUTSEResults

PINNED = Path(__file__).with_name("public_api.txt")
RESULTS = [SUTSEResults, st.StructuralModel.results_class, st.TemporalDisaggregation.results_class]
# A model's other methods, and these hooks of the results, serve the package's own classes.
MODEL_METHODS = {"fit", "smooth", "filter", "loglike", "simulate", "clone", "sample", "paper"}
HOOKS = {"predictive_moments", "on_model", "scaled_values", "steps", "with_pvalues", "monitored"}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def members(kind):
    is_result = re.search(
        "Results|Posterior|Predictive|Selection|Forecast|Scen|Back", kind.__name__
    )
    for owner in kind.__mro__:
        if owner.__module__.startswith("ssmtax"):
            for name, value in vars(owner).items():
                if name in MODEL_METHODS or (is_result and name[0] != "_" and name not in HOOKS):
                    yield f"{owner.__name__}.{name}" + (
                        signature(value) if inspect.isfunction(value) else ""
                    )


def interface():
    datasets = [n for n, f in vars(st.datasets).items() if inspect.getmodule(f) is st.datasets]
    for prefix, module, names in [
        ("st", st, st.__all__),
        ("st.bayes", st.bayes, st.bayes.__all__),
        ("st.datasets", st.datasets, [name for name in datasets if not name.startswith("_")]),
    ]:
        for name in names:
            value = getattr(module, name)
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            yield f"{prefix}.{name}" + (
                signature(value) if callable(value) and not is_error else ""
            )
            if inspect.isclass(value):
                yield from members(value)
    for kind in RESULTS:
        yield from members(kind)
    for name, command in group.commands.items():
        for parameter in command.params:
            is_option = isinstance(parameter, click.Option)
            yield f"ssmtax {name} {parameter.opts[0] if is_option else parameter.name.upper()}"


def test_the_interface_is_the_pinned_one():
    assert sorted(set(interface())) == PINNED.read_text("utf-8").splitlines()


def test_help_imports_no_numerical_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "ssmtax", "forecast", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "--horizon" in done.stdout and "click" in done.stderr
    assert "statsmodels" not in done.stderr and "pandas" not in done.stderr
