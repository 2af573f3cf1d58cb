"""Bring the sides of a step in signals to one level and one scale."""

import numpy as np
import pandas as pd
import pyarrow as pa


def levelled(signals: pa.Table, sides: np.ndarray) -> pa.Table:
    """Give every side the means and the scale of the newest. `sides` has the number of each row's side.

    Inputs and outputs each get one factor for all nodes, since one for each node would change the filter.
    """
    frame = signals.select(["process", "node", "input", "output"]).to_pandas()
    is_newest = sides == sides.max()
    for column in ("input", "output"):
        values = frame[column]
        means = values.groupby([frame["process"], frame["node"], sides]).transform("mean")
        newest = means.where(is_newest).groupby([frame["process"], frame["node"]]).transform("mean")
        scales = (values - means).groupby(sides).transform("std")
        factors = (scales[is_newest].iloc[0] / scales).where(scales > 0, 1)
        aligned: pd.Series = newest.fillna(means) + factors.fillna(1) * (values - means)
        signals = signals.set_column(signals.schema.get_field_index(column), column, pa.array(aligned))
    return signals
