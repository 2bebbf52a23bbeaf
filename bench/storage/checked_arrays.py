"""Arrays from a file, checked before use: compiled code does not check its indices."""

from collections.abc import Mapping

import numpy as np

Array = np.ndarray
Axis = int | str  # a length; or a name, for one that must be the same wherever it appears
_LARGEST_COORDINATE = 1e150  # so that differences and their products stay finite


class Damaged(ValueError):
    """The message says what is wrong with an array."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Damaged(complaint)


class CheckedArrays:
    """Each method returns an array of the given shape, in the type that the solvers use."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self._arrays = arrays
        self._lengths: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def numbers(self, name: str, *shape: Axis) -> Array:
        """Real or complex."""
        array = self._shaped(name, shape, "iufc", "numbers")
        return np.asarray(array, complex if array.dtype.kind == "c" else float, order="C")

    def reals(self, name: str, *shape: Axis) -> Array:
        array = np.asarray(self._shaped(name, shape, "iuf", "real numbers"), float, order="C")
        require((np.abs(array) < _LARGEST_COORDINATE).all(), f"'{name}' is too large")
        return array

    def integers(self, name: str, *shape: Axis, within: range) -> Array:
        array = self._shaped(name, shape, "iuf", "integers")
        is_whole = array.dtype.kind != "f" or (array == np.rint(array)).all()
        require(
            is_whole
            and (not array.size or within.start <= array.min() <= array.max() < within.stop),
            f"'{name}' must hold integers from {within.start} to {within.stop - 1}",
        )
        return np.asarray(array, np.int32 if array.dtype == np.int32 else np.int64, order="C")

    def _shaped(self, name: str, shape: tuple[Axis, ...], kinds: str, wanted: str) -> Array:
        array = self._arrays[name]
        is_typed = isinstance(array, np.ndarray) and array.dtype.kind in kinds
        require(is_typed, f"'{name}' must hold {wanted}")
        require(array.ndim == len(shape), f"'{name}' has {array.ndim} axes, not {len(shape)}")
        expected = tuple(
            self._lengths.setdefault(axis, length) if isinstance(axis, str) else axis
            for axis, length in zip(shape, array.shape, strict=True)
        )
        require(array.shape == expected, f"'{name}' has the shape {array.shape}, not {expected}")
        require(np.isfinite(array).all(), f"'{name}' is not finite")
        return array
