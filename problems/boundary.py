"""Turn a table of boundary settings into conditions that cover a domain's boundary once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .equation import KINDS, Condition, Domain
from .errors import InputError, located, quoted, unknown
from .exact import Exact
from .features import Features
from .keys import keyed, lookup
from .language.fields import Diffusion, Field

Array = np.ndarray


@dataclass(frozen=True)
class GivenData:
    field: Field

    @property
    def is_complex(self) -> bool:
        return self.field.is_complex

    def __call__(self, points: Array, normals: Array) -> Array:
        return self.field(points)

    def features(self, alpha: Field, bounds: Array) -> Features:
        return Features([self.field, alpha], bounds)


@dataclass(frozen=True)
class DerivedData:
    """The boundary data that the exact solution has."""

    _exact: Exact
    condition: Condition  # its own value is not used
    length: float  # of the domain

    @property
    def is_complex(self) -> bool:
        return self._exact.is_complex

    def features(self, alpha: Field, bounds: Array) -> Features:
        if self.condition.kind == "dirichlet":
            return Features([self._exact.value], bounds)
        exact, A = self._exact, self.condition.A
        return Features([exact.value, *exact.partials, *A.entries, alpha], bounds)

    def __call__(self, points: Array, normals: Array) -> Array:
        with np.errstate(all="ignore"):
            data = self._at(points, normals)
            if (is_undefined := np.isnan(data)).any():
                data[is_undefined] = self._limit(points[is_undefined], normals[is_undefined])
        return data

    def _limit(self, points: Array, normals: Array) -> Array:
        """From inside, for data that is 0 * inf on the boundary; nan unless it settles."""
        distances = self.length * np.array([1e-3, 1e-6, 1e-9, 1e-12])
        values = np.array([self._at(points - d * normals, normals) for d in distances])
        steps = np.diff(values, axis=0)
        is_falling = np.abs(steps[1:]) < 0.2 * np.abs(steps[:-1])
        is_rounding = np.abs(steps[1:]) <= 1e-12 * np.abs(values[-1])
        # Aitken's extrapolation, which is exact for a power of the distance.
        rest = np.where(is_falling[-1], steps[-1] ** 2 / (steps[-2] - steps[-1]), 0)
        return np.where((is_falling | is_rounding).all(axis=0), values[-1] + rest, np.nan)

    def _at(self, points: Array, normals: Array) -> Array:
        if self.condition.kind == "dirichlet":  # the gradient need not be finite there
            return self._exact.value(points)
        values, gradients = self._exact.evaluate(points)
        first, zeroth = self.condition.strong_form(points, normals)
        return (first * gradients).sum(axis=1) + zeroth * values


def conditions(
    settings: object,
    domain: Domain,
    A: Diffusion,
    exact: Exact | None,
    field: Callable[[object], Field],
) -> tuple[Condition, ...]:
    table = dict(settings) if isinstance(settings, Mapping) else {"default": settings}
    parts = {**domain.boundaries, "default": np.arange(domain.face_count)}
    named: dict[str, Any] = {}
    for key, setting in table.items():
        with located("boundary"):
            if reason := domain.why_no_condition(str(key).strip()):
                raise InputError(reason)
            name = lookup(key, parts, "boundary")
            if name in named:
                raise InputError(f"'{name}' is given twice; keep one")
        named[name] = setting
    named["default"] = named.pop("default", "neumann")

    owners = np.full(domain.face_count, "", dtype=object)
    result = []
    for name, setting in named.items():
        with located(f"boundary.{name}"):
            faces = np.flatnonzero(owners == "") if name == "default" else parts[name]
            if others := set(owners[faces]) - {""}:
                raise InputError(f"it shares faces with '{min(others)}'; set only one of the two")
            owners[faces] = name
            kind, alpha, value = _read(setting, field)
        condition = Condition(name, faces, kind, alpha, GivenData(value or field(0)), A)
        if value is None and exact is not None:
            condition = replace(condition, value=DerivedData(exact, condition, domain.length))
        if len(faces):
            result.append(condition)
    return tuple(result)


def _read(setting: object, field: Callable[[object], Field]) -> tuple[str, Field, Field | None]:
    table = keyed(
        {"type": setting} if isinstance(setting, str) else setting, ("type", "alpha", "value")
    )
    if not isinstance(table.get("type"), str):
        raise InputError(f"{quoted(setting)} has no type; add type = one of {', '.join(KINDS)}")
    kind = table["type"].strip().lower()
    if kind not in KINDS:
        raise unknown("boundary type", table["type"], KINDS)
    if kind == "robin" and "alpha" not in table:
        raise InputError('a Robin condition needs alpha; write { type = "robin", alpha = 1 }')
    if kind != "robin" and "alpha" in table:
        raise InputError('alpha belongs to Robin conditions; remove it or set type = "robin"')
    with located("alpha"):
        alpha = field(table.get("alpha", 0))
    with located("value"):
        return kind, alpha, field(table["value"]) if "value" in table else None
