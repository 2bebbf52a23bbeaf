"""An exact solution, and the source term that it implies."""

from dataclasses import dataclass

import numpy as np

from .language.algebra import product
from .language.derivatives import derivative
from .language.fields import Diffusion, Field, evaluate, expressions_of

Array = np.ndarray


@dataclass(frozen=True)
class Exact:
    value: Field
    partials: tuple[Field, ...]

    def __call__(self, points: Array) -> Array:
        return self.value(np.asarray(points, dtype=float))

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """Values (count,) and gradients (count, dim)."""
        columns = evaluate([self.value, *self.partials], points)
        return columns[:, 0], columns[:, 1:]

    def source_terms(self, A: Diffusion, c: Field) -> list[Field] | None:
        """The terms that sum to -div(A grad u) + c u, or None if a callable is involved."""
        flux = A.flux(self.partials)
        if flux is None or c.expression is None or self.value.expression is None:
            return None
        terms = [
            product(-1, derivative(component, axis))
            for axis, component in enumerate(expressions_of(flux) or ())
        ]
        terms.append(product(c.expression, self.value.expression))
        return [Field(c.dim, term) for term in terms]
