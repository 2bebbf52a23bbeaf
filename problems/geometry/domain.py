"""The two kinds of domain."""

import numpy as np

from ..box import Box
from .mesh import Mesh

Domain = Box | Mesh


def length(domain: Domain) -> float:
    """The domain's size; more if it is far from the origin, where rounding is coarser."""
    return max(np.ptp(domain.bounds, axis=1).max(), 0.01 * np.abs(domain.bounds).max())
