import os
import warnings
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"

import matplotlib.pyplot as plt  # noqa: E402
import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

import ssmtax as st  # noqa: E402
from ssmtax.cli import main  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def folder_in(variable):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"{variable} does not name a folder")
    return Path(folder)


@pytest.fixture(scope="session")
def data_folder():
    return folder_in("SSMTAX_DATA")


@pytest.fixture(scope="session")
def reference_folder():
    return folder_in("SSMTAX_REFERENCE")


@pytest.fixture(scope="session")
def confaz(data_folder):
    with warnings.catch_warnings(action="ignore", category=st.DataWarning):
        return st.read_confaz(data_folder / "confaz.xls", since="2006-01")


@pytest.fixture(scope="session")
def macro(data_folder):
    return st.read_table(data_folder / "macro.csv")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def cli(capsys):
    """Run a command; get its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
