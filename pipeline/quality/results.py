"""What a data-quality check found, in a form that can be stored and shown."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pipeline.language import numeric_date, tr, tr_as, tr_plural

# Chosen to show the pattern of a fault without filling a page.
SAMPLE_ROWS = 20  # Failing rows kept with a result.
NAMED_VALUES = 5  # Failing values named in its message.
_PLACE_COLUMNS = ("row", "date", "sku")


@dataclass(frozen=True)
class CheckResult:
    gate: str
    name: str
    description: str  # In English, as is the remedy. They are stored so, and translated when shown.
    remedy: str
    is_blocking: bool
    columns: tuple[str, ...]
    checked_rows: int
    failing: pd.DataFrame
    observed: str | None = None  # Set when a check of the table as a whole fails.
    is_tolerated: bool = False  # A blocking check whose rows were set aside, so that the run could go on.
    in_words: str | None = None  # The step's own account of the failing rows, in place of their values.

    @property
    def outcome(self) -> str:
        if self.failing.empty and self.observed is None:
            return "passed"
        return "failed" if self.is_blocking and not self.is_tolerated else "warned"

    @property
    def finding(self) -> str | None:
        """The input, the column, and the commonest failing values with their counts and first places."""
        if self.outcome == "passed":
            return None
        if self.in_words:
            return self.in_words
        if self.failing.empty:
            return tr("{gate}: found {observed}.", gate=self.gate, observed=self.observed)
        groups = self.failing.reset_index(drop=True).groupby(list(self.columns), dropna=False, sort=False)
        counts = groups.ngroup().value_counts(sort=False).sort_values(ascending=False, kind="stable")
        firsts = groups.head(1)
        named = [self._describe(firsts.iloc[group], count) for group, count in counts[:NAMED_VALUES].items()]
        others = counts[NAMED_VALUES:].sum()
        if others:
            named.append(tr("and {others} more rows", others=others))
        return f"{self.gate}: {'; '.join(named)}."

    @property
    def cause(self) -> str:
        return self.in_words or f"{tr(self.description)} {self.finding}"

    @property
    def samples(self) -> str | None:
        if self.failing.empty:
            return None
        rows = self.failing.head(SAMPLE_ROWS).to_dict("records")
        return json.dumps([{name: _text(value) for name, value in row.items()} for row in rows])

    def _describe(self, row: pd.Series, count: int) -> str:
        values = ", ".join(
            tr("{column} is {value}", column=name, value=_quoted(row[name])) for name in self.columns
        )
        place = ", ".join(
            f"{tr_as('place', 'row') if name == 'row' else name} {_quoted(row[name])}"
            for name in _PLACE_COLUMNS
            if name in row and name not in self.columns and not pd.isna(row[name])
        )
        found = tr_plural("{values} in {count} row", "{values} in {count} rows", count, values=values)
        if not place:
            return found
        return (
            f"{found} ({place})" if count == 1 else tr("{found} (first at {place})", found=found, place=place)
        )


def in_one_message(results: Iterable[CheckResult], outcome: str) -> str | None:
    """The results with this outcome: each remedy after the causes that it is for, and nothing said twice."""
    causes = defaultdict(list)
    for result in results:
        if result.outcome == outcome:
            causes[tr(result.remedy)].append(result.cause)
    sentences = []
    for remedy, its_causes in causes.items():
        sentences += [*its_causes, remedy]
    once_each = dict.fromkeys(sentence for sentence in sentences if sentence)
    return " ".join(once_each) or None


def rejected_rows(results: Iterable[CheckResult]) -> pd.Index:
    """The index labels of the rows that fail any blocking check."""
    labels = pd.Index([], dtype="int64")
    for result in results:
        if result.is_blocking:
            labels = labels.union(result.failing.index)
    return labels


def merged(results: Iterable[CheckResult]) -> list[CheckResult]:
    """One result per check, from the results for several parts of an input."""
    by_name: dict[str, CheckResult] = {}
    for result in results:
        if earlier := by_name.get(result.name):
            result = replace(
                result,
                checked_rows=earlier.checked_rows + result.checked_rows,
                failing=pd.concat([earlier.failing, result.failing]),
                observed=earlier.observed or result.observed,
            )
        by_name[result.name] = result
    return list(by_name.values())


def _text(value: Any) -> str | None:
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _quoted(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return numeric_date(value)
    return repr(value) if isinstance(value, str) else _text(value) or tr("blank")
