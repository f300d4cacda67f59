"""The feasts that move trade: Christmas, Easter with those that hang on it, and a country's holidays."""

from datetime import timedelta
from functools import cache

import numpy as np
from dateutil.easter import easter

YEAR_DAYS = 364  # A year ago is 52 weeks ago, so that it falls on the same weekday.
# Days from Easter Sunday.
CARNIVAL, CORPUS_CHRISTI = -47, 60
# Chosen: the stretch around Easter in which a day is compared with the same day of an earlier Easter.
EASTER_SEASON = (-70, 21)


def years_of(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[Y]").astype(int) + 1970


def easters(years: np.ndarray, offset: int = 0) -> np.ndarray:
    """Easter Sunday in each of the years, or the day that lies `offset` days from it."""
    distinct, position = np.unique(years, return_inverse=True)
    sundays = [easter(int(year)) + timedelta(offset) for year in distinct]
    return np.array(sundays, "datetime64[D]")[position]


def christmases(years: np.ndarray) -> np.ndarray:
    return (years - 1970 + 1).astype("datetime64[Y]").astype("datetime64[D]") - 7


def days_after_easter(days: np.ndarray) -> np.ndarray:
    """From that year's Easter Sunday, so negative before it."""
    return (days - easters(years_of(days))).astype(int)


def days_after_christmas(days: np.ndarray) -> np.ndarray:
    """From the nearest Christmas Day, so negative in the second half of a year."""
    return (days - christmases(years_of(days - 176))).astype(int)


def easter_lag(days: np.ndarray, years_back: int = 1) -> np.ndarray:
    """How many days ago it was as far from an earlier year's Easter as each day is from its own."""
    years = years_of(days)
    return (easters(years) - easters(years - years_back)).astype(int)


@cache
def public_holidays(place: str, first_year: int, last_year: int) -> dict[str, np.ndarray]:
    """The dates of each holiday by its name. `place` is a country, or one with a subdivision: `BR-SP`."""
    import holidays

    country, _, subdivision = place.partition("-")
    years = range(first_year, last_year + 1)
    calendar = holidays.country_holidays(country, subdivision or None, years, observed=False)
    dates: dict[str, list] = {}
    for day in sorted(calendar):
        for name in calendar.get_list(day):
            dates.setdefault(name, []).append(day)
    return {name: np.array(days, "datetime64[D]") for name, days in dates.items()}
