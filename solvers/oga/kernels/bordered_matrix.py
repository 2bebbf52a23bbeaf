"""A matrix, perhaps indefinite or complex, that grows by a row and a column, with QR factors."""

from typing import Any

import numpy as np

from ....problems.machine_code import compiled

Array = np.ndarray


class BorderedMatrix:
    """Growing and solving each cost O(n^2), and no leading block needs to be regular."""

    def __init__(self, capacity: int, dtype: Any = float) -> None:
        self.size = 0
        self._entries, self._q_transposed, self._r = np.zeros((3, capacity, capacity), dtype)

    @property
    def entries(self) -> Array:
        return self._entries[: self.size, : self.size]

    def append(self, column: Array, row: Array) -> None:
        """Add the last column and row; both end in the diagonal entry."""
        n = self.size
        self._entries[n, : n + 1], self._entries[: n + 1, n] = row, column
        self._r[:n, n] = self._q_transposed[:n, :n] @ column[:n]
        self._r[n, : n + 1] = row
        self._q_transposed[n, n] = 1
        _rotate_last_row_away(self._q_transposed, self._r, n)
        self.size += 1

    def solve(self, right: Array) -> Array:
        return _back_substitute(self._r, self._q_transposed[: self.size, : self.size] @ right)


@compiled(fastmath={"contract"})
def _rotate(upper: Array, lower: Array, cosine: float, sine: float) -> None:
    for j in range(len(upper)):
        upper[j], lower[j] = (
            cosine.conjugate() * upper[j] + sine.conjugate() * lower[j],
            cosine * lower[j] - sine * upper[j],
        )


@compiled()
def _rotate_last_row_away(q_transposed: Array, r: Array, n: int) -> None:
    for i in range(n):
        if r[n, i] != 0:
            length = np.hypot(abs(r[i, i]), abs(r[n, i]))
            cosine, sine = r[i, i] / length, r[n, i] / length
            _rotate(r[i, i : n + 1], r[n, i : n + 1], cosine, sine)
            _rotate(q_transposed[i, : n + 1], q_transposed[n, : n + 1], cosine, sine)


@compiled(fastmath={"reassoc", "contract"})
def _back_substitute(r: Array, x: Array) -> Array:
    for i in range(len(x) - 1, -1, -1):
        row, known, total = r[i, i + 1 : len(x)], x[i + 1 :], 0.0
        for j in range(len(row)):
            total += row[j] * known[j]
        x[i] = (x[i] - total) / r[i, i] if r[i, i] != 0 else 0.0
    return x
