"""The part `rows` of `ogabench benchmark`: the harness's own cost, against a study's length."""

import tempfile
import time
from collections.abc import Iterator

from ...api import run

_SIZES = range(2, 12)


def many_rows(few: int = 200, many: int = 2000) -> Iterator[str]:
    """Studies of tiny rows (example1, fem-p1), from planning to the saved folder"""
    _study_seconds(len(_SIZES))  # imports and compilation would flatter the ratio
    seconds = []
    for count in (few, many):
        seconds.append(_study_seconds(count))
        yield f"  {f'{count:,} rows':<46} {seconds[-1]:9.3f} s"
    yield f"  {many / few:g} x the rows: time x {seconds[1] / seconds[0]:.1f}"


def _study_seconds(rows: int) -> float:
    with tempfile.TemporaryDirectory(prefix="ogabench-") as folder:
        start = time.perf_counter()
        results = run(
            "example1", "fem-p1", _SIZES, repeat=rows // len(_SIZES), out=folder, report=False
        )
        seconds = time.perf_counter() - start
    if len(unsolved := results.frame.query("status != 'ok'")):
        raise OSError(f"a row of the benchmark failed: {unsolved['message'].iloc[0]}")
    return seconds
