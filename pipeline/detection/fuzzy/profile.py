"""The fuzzy system as data: the terms of each signal, the 81 rules and the cut-off."""

import hashlib
import json
import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, field_validator

from pipeline.errors import InputError
from pipeline.language import tr

PUBLISHED = Path(__file__).with_name("published_profile.toml")
SIGNALS = ("p1", "p2", "p3", "p4")

Term = Literal["low", "medium", "high"]
TERMS: tuple[Term, ...] = get_args(Term)
_RULE_KEYS = ["-".join(terms) for terms in product(TERMS, repeat=3)]


def _as_trapezoid(corners: tuple[float, ...]) -> tuple[float, ...]:
    if len(corners) not in (3, 4):
        raise ValueError(tr("a term has three or four numbers, not {count}", count=len(corners)))
    if list(corners) != sorted(corners) or corners[0] == corners[-1]:
        raise ValueError(
            tr("the numbers must rise from start to end, and {numbers} do not", numbers=list(corners))
        )
    if len(corners) == 3:
        start, peak, end = corners
        return start, peak, peak, end
    return corners


Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Trapezoid = Annotated[tuple[Share, ...], AfterValidator(_as_trapezoid)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Variable(_Strict):
    low: Trapezoid
    medium: Trapezoid
    high: Trapezoid


class Variables(_Strict):
    p1: Variable
    p2: Variable
    p3: Variable
    p4: Variable
    risk: Variable


class Profile(_Strict):
    cut_off: Share
    terms: Variables
    rules: dict[str, tuple[Term, Term, Term]]

    @field_validator("rules")
    @classmethod
    def _cover_every_case(cls, rules: dict[str, object]) -> dict[str, object]:
        unknown = [key for key in rules if key not in _RULE_KEYS]
        if unknown:
            raise ValueError(tr("{key!r} is not three terms, such as low-medium-high", key=unknown[0]))
        missing = [key for key in _RULE_KEYS if key not in rules]
        if missing:
            raise ValueError(tr("there is no line for {keys}", keys=", ".join(missing)))
        return rules

    @property
    def version(self) -> str:
        """Names the content, so that an alert tells which edit of the profile raised it."""
        return f"fuzzy-{hashlib.sha256(self.to_toml().encode()).hexdigest()[:8]}"

    def shapes(self, variable: str) -> dict[str, tuple[float, ...]]:
        """The four corners of each term of a signal or of `risk`."""
        return dict(getattr(self.terms, variable))

    def each_rule(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """The terms of P1..P4 in each rule, and the term of the risk that they imply."""
        for key in _RULE_KEYS:
            for last, risk in zip(TERMS, self.rules[key], strict=True):
                yield (*key.split("-"), last), risk

    def to_toml(self) -> str:
        lines = [f"cut_off = {self.cut_off}"]
        for variable in (*SIGNALS, "risk"):
            lines += ["", f"[terms.{variable}]"]
            for term, (start, left, right, end) in self.shapes(variable).items():
                lines.append(f"{term} = {[start, left, end] if left == right else [start, left, right, end]}")
        lines += ["", "[rules]", *(f"{key} = {json.dumps(self.rules[key])}" for key in _RULE_KEYS)]
        return "\n".join(lines) + "\n"


def load_profile(path: Path | None = None) -> Profile:
    """The user's profile, or the published one."""
    try:
        return Profile(**tomllib.loads((path or PUBLISHED).read_text(encoding="utf-8-sig")))
    except ValidationError as error:
        problems = (
            f"{'.'.join(map(str, problem['loc']))}: {problem['msg'].removeprefix('Value error, ')}"
            for problem in error.errors()
        )
        raise InputError(
            tr("The fuzzy profile {path} is wrong at {problems}.", path=path, problems="; ".join(problems))
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(
            tr("Cannot read the fuzzy profile {path}: {error}", path=path, error=str(error))
        ) from None
