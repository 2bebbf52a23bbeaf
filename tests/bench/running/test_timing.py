"""Repeats, their spread and the share of the processor, on a clock that the solver advances."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest

import ogabench
from ogabench import memory_limits
from ogabench.planning.planner import plan_run
from ogabench.running import stopwatch
from ogabench.running.timed_solve import perform


@pytest.fixture
def rows_for(monkeypatch):
    """The last row of each size, when the solves take these seconds in turn."""
    clock = SimpleNamespace(wall=0.0, used=0.0)
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(perf_counter=lambda: clock.wall))
    monkeypatch.setattr(stopwatch, "_processor_time", lambda: clock.used)
    monkeypatch.setattr(stopwatch, "_queued_by_thread", dict)

    def carry_out(durations, sizes=(4,), share=1.0, incremental=False):
        solution = ogabench.get_solver("fem-p1").solve(ogabench.get_problem("example1").equation, 4)
        left = list(durations)

        @dataclass(frozen=True)
        class Scripted(ogabench.Solver):
            name = "scripted"
            is_incremental = incremental

            def dof(self, equation, size):
                return size

            def solve(self, equation, size):
                clock.wall += left[0]
                clock.used += share * left.pop(0)
                return solution

        (task,) = plan_run("example1", Scripted(), sizes, None, {}, None, 1).tasks(())
        outcomes = list(perform(task, lambda message: None, memory_limits.tightest()))
        assert not left
        assert not any(outcome.is_retimed for outcome in outcomes[: len(sizes)])
        return list({outcome.key: outcome.row for outcome in outcomes}.values())

    return carry_out


def test_a_short_solve_gets_the_median_of_five_timings(rows_for):
    (row,) = rows_for([0.02, 0.004, 0.005, 0.006, 0.004])
    assert row["timings"] == 5
    assert row["seconds"] == pytest.approx(0.005)
    assert row["seconds_spread"] == pytest.approx(0.016 / 0.005)
    assert row["cpu_share"] == pytest.approx(1)


@pytest.mark.parametrize("durations", [[0.03] * 4, [0.045] * 3, [0.06], [0.01, 5.0]])
def test_repeats_stop_at_the_budget(rows_for, durations):
    (row,) = rows_for(durations)
    assert row["timings"] == len(durations)
    assert (row["seconds_spread"] is None) == (len(durations) == 1)


def test_a_greedy_run_is_repeated_as_far_as_its_last_short_size(rows_for):
    rows = rows_for([0.1, 0.1, 3.0, *[0.1] * 4], sizes=(4, 8, 16), incremental=True)
    assert [row["timings"] for row in rows] == [3, 3, 1]
    assert [row["seconds"] for row in rows] == pytest.approx([0.1, 0.2, 3.2])


def test_a_busy_machine_shows_in_the_share(rows_for):
    assert rows_for([1.0], share=0.4)[0]["cpu_share"] == pytest.approx(0.4)


def test_threads_do_not_hide_a_busy_machine():
    assert stopwatch.cpu_share(wall=1, used=2, queued=0, threads=2) == 1
    assert stopwatch.cpu_share(wall=1, used=1, queued=1, threads=2) == 0.5
    assert stopwatch.cpu_share(wall=1, used=2, queued=3, threads=2) == 1  # they wait for each other
