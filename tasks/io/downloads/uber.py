"""Uber's New York pickups of 2014 and 2015, which FiveThirtyEight obtained from the TLC."""

from datetime import date

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads import tlc
from graphtide.tasks.io.downloads.downloader import Downloader
from graphtide.tasks.io.downloads.files import Fetched
from graphtide.tasks.io.urls import below

HOST = "https://raw.githubusercontent.com/fivethirtyeight/uber-tlc-foil-response/master"
_MONTHS_OF_2014 = {4: "apr", 5: "may", 6: "jun", 7: "jul", 8: "aug", 9: "sep"}
# Each data set's files, with their first and last days.
_FILES = {
    "uber-2014": [
        (f"uber-raw-data-{name}14.csv", date(2014, month, 1), tlc.last_day(date(2014, month, 1)))
        for month, name in _MONTHS_OF_2014.items()
    ],
    "uber-2015": [("uber-raw-data-janjune-15.csv.zip", date(2015, 1, 1), date(2015, 6, 30))],
}


def fetch(
    downloader: Downloader, dataset: str, period: Period, last_days: int | None, with_zones: bool
) -> Fetched:
    """The files that touch the period. TLC's zones place the ids of 2015, and name the places of 2014."""
    files = _FILES[dataset]
    first, last = files[0][1], files[-1][2]
    end = min(period.end or last, last)
    start = tlc.days_back(end, last_days) if last_days else period.start or first
    names = [name for name, begins, ends in files if begins <= end and ends >= start]
    if not names:
        raise InputError(f"{dataset} covers {first} to {last}. Set start and end to days within that.")
    host = downloader.settings.base_url or HOST
    outcomes = [
        downloader.get(below(host, f"uber-trip-data/{name}"), f"uber/{name}", published=True, final=True)
        for name in names
    ]
    if not with_zones:
        return Fetched(downloader.require(outcomes))
    if dataset == "uber-2014":
        points, labels = downloader.require(outcomes), tlc.zones(downloader, final=True)
        if labels.fault:
            cause = f"cannot download {labels.shown} ({labels.fault})"
            return Fetched(points, warnings=(f"Nodes are not named after TLC's zones: {cause}.",))
        return Fetched(points, labels=labels.file.location)
    *trips, zones = downloader.require([*outcomes, tlc.zones(downloader, final=True)])
    return Fetched(tuple(trips), zones.location)
