"""Find where a function jumps, peaks or has a pole: its features.

Sampling can miss them: the peak exp(-r^2 / w^2) may lie between all the points of a rule. But its
exponent is smooth, and is near zero only at the peak. We call such a function a *level*, as in
level set. `table` gives the levels of each operation, and `levels` collects those of a formula.
A NumPy callable is first turned into a formula by `recording`.

Measuring, checks and solvers ask through the names below. They are answered by `survey` and
`narrow` (narrow features up to 3D), `boxes` (above 3D), `jumps`, and `places` (to the last digit).
All of those close in on a feature with the two methods of `search`.
"""

from .boxes import FeatureBoxes, feature_boxes
from .jumps import boundary_jump, interface_planes, jump_points
from .narrow import Findings
from .survey import SURVEY_PANELS, Features

__all__ = [
    "SURVEY_PANELS", "FeatureBoxes", "Features", "Findings", "boundary_jump", "feature_boxes",
    "interface_planes", "jump_points",
]  # fmt: skip
