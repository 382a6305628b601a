"""What looks like a mistake in a model's series or regressors, and would be believed."""

import pandas as pd

from ssmtax.data.false_zeros import doubts_of_zeros
from ssmtax.data.flows import doubts_of_cumulation
from ssmtax.data.jumps import doubts_of_jumps


def doubts_of_data(
    data: pd.DataFrame,
    regressors: pd.DataFrame | None,
    events: pd.DataFrame | None = None,
    *,
    own_jumps: bool = True,
) -> list[Warning]:
    """The regressors count from the data's start on, since their future serves forecasts.

    `events` are the values of the model's interventions.
    """
    known = [x.loc[data.index[0] :] for x in (regressors, events) if x is not None]
    jumps = doubts_of_jumps(data, *known) if own_jumps else doubts_of_jumps(*known)
    return doubts_of_zeros(data, *known) + doubts_of_cumulation(data, *known) + jumps
