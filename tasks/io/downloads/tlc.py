"""The monthly trip records of New York's Taxi and Limousine Commission, and its zones."""

from __future__ import annotations

import calendar
import functools
from collections.abc import Callable
from datetime import date

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads.downloader import Downloader, Outcome
from graphtide.tasks.io.downloads.errors import NotFoundError, UnreachableError
from graphtide.tasks.io.downloads.files import Fetched
from graphtide.tasks.io.urls import below

HOST = "https://d37ci6vzurychx.cloudfront.net"
_FIRST_MONTH = {
    "yellow": date(2009, 1, 1),
    "green": date(2013, 8, 1),
    "fhv": date(2015, 1, 1),
    "fhvhv": date(2019, 2, 1),
}
# A month appears about two months after its end. Until this many days have passed, it may be unpublished.
_DELAY_DAYS = 100
# How many months to search back for the newest. A mirror may have stopped years ago.
_SEARCH_MONTHS = 60
# Taken when no period is set, since all months together are tens of gigabytes.
_DEFAULT_DAYS = 180


def fetch(
    downloader: Downloader, period: Period, last_days: int | None, with_zones: bool, today: date
) -> Fetched:
    """The months of the period, or of the `last_days` up to the end of the newest published month."""
    service = downloader.settings.service
    first = _FIRST_MONTH[service]
    months = _months(max(period.start or first, first), min(period.end or today, today))
    if not months:
        raise InputError(
            f"TLC's {service} records run from {first:%Y-%m} to about two months ago. "
            "Set start and end to days within that."
        )

    # Only the search for a mirror's newest month may pass over months that are long due.
    searching_mirror = bool(downloader.settings.base_url) and period.start is None and period.end is None

    def is_due(month: date) -> bool:
        return (today - last_day(month)).days > _DELAY_DAYS

    @functools.cache
    def get(month: date) -> Outcome:
        name = f"{service}_tripdata_{month:%Y-%m}.parquet"
        url = below(_host(downloader), f"trip-data/{name}")
        return downloader.get(url, f"tlc/{name}", published=True, due=is_due(month) and not searching_mirror)

    def is_unpublished(month: date) -> bool:
        """Without a network, a month that is not due yet is assumed to be unpublished."""
        faults = NotFoundError if is_due(month) else NotFoundError | UnreachableError
        return isinstance(get(month).fault, faults)

    warnings = []
    if period.start is None:
        if last_days is None:
            warnings.append(
                f"No period is set, so the newest {_DEFAULT_DAYS} days were taken. Set start for more."
            )
        searched = months[: -_SEARCH_MONTHS - 1 : -1]
        newest = next((month for month in searched if not is_unpublished(month)), months[-1])
        if isinstance(get(newest).fault, UnreachableError):
            newest = next((month for month in searched if not get(month).fault), newest)
        searching_mirror = searching_mirror and isinstance(get(newest).fault, NotFoundError)
        start = days_back(min(last_day(newest), period.end or date.max), last_days or _DEFAULT_DAYS)
        wanted = [month for month in months if last_day(month) >= start and month <= newest]
        months = [month for month in months if month >= wanted[0]]
    else:
        wanted = months

    kept = [month for month in wanted if not is_unpublished(month)]
    if not kept and all(isinstance(get(month).fault, NotFoundError) for month in wanted):
        raise InputError(
            f"{get(wanted[-1]).shown}: {get(wanted[-1]).fault}, and no month from {_named(wanted[:1])} on is "
            "there. TLC publishes about two months late, so set an earlier start."
        )
    outcomes = [get(month) for month in kept or wanted]
    files = downloader.require([*outcomes, zones(downloader)] if with_zones else outcomes)
    skipped = {month: get(month) for month in months if month not in kept}
    warnings += _skip_warnings(skipped, kept[-1], is_due, service)
    if replaced := [month for month in kept if get(month).replaced]:
        warnings.append(
            f"TLC has replaced {_named(replaced)} since the last download. The new data was read."
        )
    return Fetched(files[: len(kept)], files[-1].location if with_zones else None, tuple(warnings))


def zones(downloader: Downloader, *, final: bool = False) -> Outcome:
    url = below(_host(downloader), "misc/taxi_zones.zip")
    return downloader.get(url, "tlc/taxi_zones.zip", published=True, final=final)


def last_day(month: date) -> date:
    return month.replace(day=calendar.monthrange(month.year, month.month)[1])


def days_back(end: date, days: int) -> date:
    """The first of the `days` days that end on `end`."""
    return date.fromordinal(max(end.toordinal() - days + 1, 1))


def _host(downloader: Downloader) -> str:
    return downloader.settings.base_url or HOST


def _months(start: date, end: date) -> list[date]:
    numbers = range(start.year * 12 + start.month - 1, end.year * 12 + end.month) if start <= end else ()
    return [date(number // 12, number % 12 + 1, 1) for number in numbers]


def _named(months: list[date]) -> str:
    if len(months) > 4 and months == _months(months[0], months[-1]):
        return f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    return ", ".join(f"{month:%Y-%m}" for month in months)


def _skip_warnings(
    skipped: dict[date, Outcome], newest: date, is_due: Callable[[date], bool], service: str
) -> list[str]:
    reasons: dict[str, list[date]] = {}
    for month, outcome in skipped.items():
        if isinstance(outcome.fault, UnreachableError):
            reason = f"not in the cache ({outcome.fault})"
        elif is_due(month):
            reason = "long due, but not on the mirror"
        elif month > newest:
            reason = "not published yet"
        else:
            reason = f"{outcome.fault}, though later months are there"
        reasons.setdefault(reason, []).append(month)
    return [
        f"Skipped TLC's {service} trips of {_named(months)}: {reason}." for reason, months in reasons.items()
    ]
