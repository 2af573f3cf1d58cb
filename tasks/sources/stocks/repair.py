"""Find bad ticks and unadjusted splits. Quotes come sorted by ticker and date, one for each.

Where a quote has no open, its close stands in.
"""

import numpy as np
import pandas as pd

# No listed firm trebles within a day, or trebles for a single day. Misplaced digits do.
_ABSURD = np.log(3)
# Crashes of 45% overnight are far rarer than two-for-one splits.
_LEAP = np.log(1.8)
# Dividends move the ratio of adjusted to plain close by less than this; splits and spin-offs by more.
_ADJUSTMENT = np.log(1.1)
_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_RATIOS = np.concatenate([-_SPLITS, [-np.log(1.5)], _SPLITS])
# How far an ordinary overnight return may move a split's jump from its exact ratio.
_NEAR, _VERY_NEAR = 0.04, 0.02
_LONG_PAUSE = pd.Timedelta(days=14)


def is_bad_tick(quotes: pd.DataFrame) -> pd.Series:
    """Mark days whose open or close is out of all proportion to the other, or to the days around."""
    opens, closes = np.log(quotes.open.fillna(quotes.close)), np.log(quotes.close)
    before, after = (closes.groupby(quotes.node, observed=True).shift(step) for step in (1, -1))
    within_day = (closes - opens).abs()
    open_is_off = (
        (within_day > _LEAP) & ((opens - before).abs() > _LEAP) & ((closes - before).abs() < _LEAP / 2)
    )
    is_spike = ((closes - before).abs() > _ABSURD) & ((closes - after).abs() > _ABSURD)
    return (within_day > _ABSURD) | open_is_off | (is_spike & ((after - before).abs() < _LEAP))


def split_steps(quotes: pd.DataFrame) -> pd.DataFrame:
    """The logarithm of each day's split step, zero on most, and whether the adjusted close shows it."""
    factor = np.log(quotes.adjusted.where(quotes.adjusted > 0) / quotes.close)
    today = pd.DataFrame({"date": quotes.date, "close": np.log(quotes.close), "factor": factor})
    before = today.groupby(quotes.node, observed=True).shift()
    gap = np.log(quotes.open.fillna(quotes.close)) - before.close
    told = before.factor - factor
    is_told = (told.abs() > _ADJUSTMENT) & ((gap - told).abs() < gap.abs())

    step = told.where(is_told, 0.0)
    suspects = gap[~is_told & (gap.abs() > np.log(1.4)) & (today.date - before.date < _LONG_PAUSE)]
    nearest = _RATIOS[np.abs(suspects.to_numpy()[:, None] - _RATIOS).argmin(axis=1)]
    miss, is_leap = (suspects - nearest).abs(), suspects.abs() > _LEAP
    # Where Adj Close jumps too, the move is real, unless it is a split's ratio almost exactly.
    is_vouched = told[suspects.index].notna()
    is_ratio = np.where(
        is_vouched, is_leap & (miss < _VERY_NEAR), miss < np.where(is_leap, _NEAR, _VERY_NEAR)
    )
    step[suspects.index] = np.where(is_ratio, nearest, suspects.where(is_leap & ~is_vouched, 0.0))
    return pd.DataFrame({"step": step, "is_told": is_told})


def without_splits(quotes: pd.DataFrame, steps: pd.Series) -> pd.DataFrame:
    """Scale the prices before each step, so that the last day's stay as they are."""
    from_here = steps[::-1].groupby(quotes.node[::-1], observed=True).cumsum()[::-1]
    scale = np.exp(from_here - steps)
    return quotes.assign(open=quotes.open * scale, close=quotes.close * scale)
