"""How far a measured time can be trusted."""

import math
import statistics
from typing import Any

ASSUMED_SPREAD = 0.2  # where a solve was timed once
ASSUMED_UNCERTAINTY = math.sqrt(1 + ASSUMED_SPREAD)
_BUSY_BELOW = 0.8
_FEWEST_RUNS = 3  # two times may agree by chance

Runs = list[dict[str, Any]]  # the rows of one size, over seeds and repeats


def was_busy(row: dict[str, Any]) -> bool:
    return row["cpu_share"] < _BUSY_BELOW


def time_spread(runs: Runs) -> float:
    """(greatest - least) / median, within a row or between rows; NaN if it is not known."""
    spreads = [run["seconds_spread"] for run in runs if 0 <= run["seconds_spread"] < math.inf]
    times = [run["seconds"] for run in runs]
    between = (max(times) - min(times)) / max(statistics.median(times), 1e-300)
    if spreads or len(runs) >= _FEWEST_RUNS or between > ASSUMED_SPREAD:
        return max([between, *spreads])
    return math.nan


def time_uncertainty(runs: Runs) -> float:
    """The factor by which the time may be off, either way."""
    spread = time_spread(runs)
    uncertainty = ASSUMED_UNCERTAINTY if math.isnan(spread) else math.sqrt(1 + spread)
    # A busy machine slows every timing alike, which their spread does not show.
    return max([uncertainty, *(1 / max(run["cpu_share"], 0.01) for run in runs if was_busy(run))])
