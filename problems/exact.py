"""An exact solution, and the source term that it implies."""

from dataclasses import dataclass

import numpy as np

from .language.algebra import product
from .language.derivatives import derivative
from .language.fields import Convection, Diffusion, Field, evaluate, expressions_of

Array = np.ndarray


@dataclass(frozen=True)
class Exact:
    value: Field
    partials: tuple[Field, ...]

    @property
    def is_complex(self) -> bool:
        return any(field.is_complex for field in (self.value, *self.partials))

    def __call__(self, points: Array) -> Array:
        return self.value(np.asarray(points, dtype=float))

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """Values (count,) and gradients (count, dim)."""
        columns = evaluate([self.value, *self.partials], points)
        return columns[:, 0], columns[:, 1:]

    def source_terms(self, A: Diffusion, b: Convection | None, c: Field) -> list[Field] | None:
        """The terms of -div(A grad u) + b . grad u + c u, or None if a callable is involved."""
        flux = A.flux(self.partials)
        coefficients = expressions_of([*b.entries, c] if b else [c])
        factors = expressions_of([*self.partials, self.value] if b else [self.value])
        if flux is None or coefficients is None or factors is None:
            return None
        terms = [
            product(-1, derivative(component, axis))
            for axis, component in enumerate(expressions_of(flux) or ())
        ]
        terms += map(product, coefficients, factors)
        return [Field(c.dim, term) for term in terms]
