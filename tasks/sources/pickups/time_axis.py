"""Which bins of time were observed: their width, outlying days, and the gaps between them."""

import numpy as np
import pandas as pd

# A day at the edge of the data is an outlier if it has under this share of a usual day's rows, in few hours.
_THIN = 0.05
# A quiet day with full days this near on both sides is a storm or a strike, and stays.
_NEAR_DAYS = 7
_FAR_DAYS = 180
# Where an hour of the day usually has this many pickups, chance leaves it empty once in 20,000 days.
_NEVER_EMPTY = 10


def bin_width(times: pd.Series) -> int:
    """The usual gap between whole hours, as a divisor of 24. A change of the clock does not disturb it."""
    hours = np.unique(times.unique().to_numpy().astype("datetime64[h]").astype(np.int64))
    if len(hours) < 2:
        return 1
    gaps = np.diff(hours)
    return next(width for width in (24, 12, 8, 6, 4, 3, 2, 1) if np.mean(gaps % width == 0) >= 0.9)


def is_stray(tallies: pd.DataFrame) -> pd.Series:
    """Mark outlying days, such as a meter set to 2088, or the last minutes of the month before."""
    hourly = tallies.groupby("time")["rows"].sum()
    if hourly.empty:
        return pd.Series(False, index=tallies.index)
    dates = hourly.index.to_numpy().astype("datetime64[D]").astype(np.int64)
    days = hourly.groupby(dates).agg(rows="sum", bins="size")
    day, rows, bins = days.index.to_numpy(), days["rows"].to_numpy(), days["bins"].to_numpy()

    island = np.cumsum(np.diff(day, prepend=day[0]) > _FAR_DAYS)
    island_bins, island_rows = np.bincount(island, bins)[island], np.bincount(island, rows)[island]
    is_speck = (island_bins <= 3) | ((island_bins < 24) & (island_rows < 0.01 * rows.sum()))
    is_far = is_speck & (island_bins < island_bins.max())

    usual_rows, usual_bins = (
        np.quantile(values[~is_far], 0.5, weights=rows[~is_far] + 1e-9, method="inverted_cdf")
        for values in (rows, bins)
    )
    is_thin = (rows < _THIN * usual_rows) & (bins < usual_bins / 2)
    full = np.concatenate([[-np.inf], day[~is_thin & ~is_far], [np.inf]])
    following = np.searchsorted(full, day)
    is_enclosed = (full[following] - day <= _NEAR_DAYS) & (day - full[following - 1] <= _NEAR_DAYS)
    strays = day[is_far | (is_thin & ~is_enclosed)]
    return tallies.time.isin(hourly.index[np.isin(dates, strays)])


def snap(times: pd.Series, width: int) -> pd.Series:
    """Move each time to the start of its bin. Bins keep the phase that most times have."""
    if width == 1:
        return times
    phase = int(np.bincount(pd.DatetimeIndex(times.unique()).hour % width).argmax())
    shift = pd.Timedelta(hours=phase)
    return (times - shift).dt.floor(f"{width}h") + shift


def observed_bins(totals: pd.Series, width: int, timezone: str | None) -> pd.DatetimeIndex:
    """The bins that have rows, and the empty ones among them that may truly have had no pickups.

    `totals` holds the pickups of each bin that has rows. A day without rows is missing, not zero. So is an
    empty bin at a time of day that is always busy, and the hour that the clock skips.
    """
    seen = pd.DatetimeIndex(totals.index)
    bins = pd.date_range(seen.min(), seen.max(), freq=f"{width}h", unit="us")
    bins = bins[bins.normalize().isin(seen.normalize())]
    filled = totals.reindex(bins, fill_value=0.0)
    is_quiet = (filled.groupby(bins.hour).transform("median") < _NEVER_EMPTY).to_numpy()
    is_observed = bins.isin(seen) | is_quiet
    if timezone and width == 1:
        summer = np.ones(len(bins), dtype=bool)
        is_skipped = bins.tz_localize(timezone, ambiguous=summer, nonexistent="NaT").isna()
        is_observed &= ~is_skipped | (filled.to_numpy() > 0)
    return bins[is_observed]
