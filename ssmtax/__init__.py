"""State-space models for public-finance time series.

Names are imported on first use, so that `ssmtax --help` need not wait for statsmodels.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ssmtax.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # `from ssmtax import limits` asks here first, and must not load the models.
    if importlib.util.find_spec(f"ssmtax.{name}"):
        return importlib.import_module(f"ssmtax.{name}")
    if name == "__all__" or not name.startswith("_"):
        api = importlib.import_module("ssmtax.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'ssmtax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(["__version__", *__getattr__("__all__")])
