"""The two kinds of domain."""

from ..box import Box
from .mesh import Mesh

Domain = Box | Mesh
