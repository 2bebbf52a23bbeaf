"""The first page of `reproduce`: what the paper claims, and three questions about it.

Every answer is made from the results, so that it stays true of a run that is partial or has failed.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..analysis.curves import NORMS, Case, Curve
from ..analysis.duels import Duel, against_most_accurate, against_quickest, at_equal_dof
from ..document import MISSING, Block, Column, Columns, Figure, Paragraph, Table, counted, listed
from ..figures.overview_plot import Bar, draw_overview
from ..sections.overview import bar_meanings, bar_of
from ..sections.verdicts import case_cell, duel_cells, factor_span, legend
from ..summary.methods import error_sentence
from .reproduction import Reproduction

_CLAIM = (
    "Hong, Jia, Lee and Li, in “Greedy Algorithm for Neural Networks for Indefinite Elliptic"
    " Problems”, solve −div(A grad u) + c u = f, with c < 0, by a shallow network of ReLU² neurons,"
    " max(0, w·x + b)². The orthogonal greedy algorithm (OGA) adds the neurons one at a time. The"
    " paper prints 16 tables of errors for five examples, each with two values of c. It claims that"
    " the network is much more accurate than linear (P1) and quadratic (P2) finite elements with"
    " the same number of unknowns, or degrees of freedom (dof). It gives no computing times."
)
_EXAMPLES = 5
_SETTINGS = "Some of the network's errors depend strongly on settings that the paper does not give."
# The reasons of bench/paper/printed.py, in short.
_CAUSES = {
    "resonance": "Its solution is not unique, because −c = k² is an eigenvalue.",
    "scaled": "Its printed H¹ errors (of value and gradient together) are scaled by about 1.5/k.",
    "unresolved": _SETTINGS,
    "path": _SETTINGS,
}
_STRONG_KINDS = {
    "high-order": "finite elements of degree 4 (fem-p4, fem-q)",
    "adaptive": "adaptive elements (fem-adaptive)",
    "spectral": "a spectral method (one polynomial of high degree)",
}
_QUESTIONS = {
    "tables": "Do its tables reproduce?",
    "baselines": "Does the network beat the paper's P1 and P2?",
    "strongest": "Is it the best method here?",
}


class Trial(NamedTuple):
    """The paper's network on one of its problems."""

    case: Case
    has_baselines: bool  # the paper prints finite element errors for it
    baselines: Duel | None
    strongest: Duel | None
    race: Duel | None


def first_page(reproduction: Reproduction, cases: list[Case]) -> Iterator[Block]:
    printed = {(row["problem"], row["case"]) for row in reproduction.printed}
    trials = [
        _trial(case, case.curve("oga (paper)"))
        for case in cases
        if (case.statement["name"], case.statement["case"]) in printed
    ]
    yield Paragraph(_CLAIM, lead="What the paper claims.")
    answers = {
        "tables": _tables_answer(reproduction),
        "baselines": _baselines_answer(trials),
        "strongest": _strongest_answer(trials),
    }
    for topic, (answer, *sentences) in answers.items():
        yield Paragraph(" ".join(sentences), "verdict", f"{_QUESTIONS[topic]} {answer}")
    yield _figure(trials)


def _trial(case: Case, network: Curve | None) -> Trial:
    baselines = [c for c in case.curves if not c.is_network and any(r["table"] for r in c.rows)]
    rivals = [curve for curve in case.solved if not curve.is_network]
    if network is None:
        return Trial(case, bool(baselines), None, None, None)
    duel = against_most_accurate(network, baselines)
    # A win over P1 alone is no win over the two.
    if duel and duel.winner is network and not all(at_equal_dof(network, c) for c in baselines):
        duel = None
    if not any(rival.kind in _STRONG_KINDS for rival in rivals):
        rivals = []
    strongest = against_most_accurate(network, rivals)
    return Trial(case, bool(baselines), duel, strongest, against_quickest(network, rivals))


def _examples(problems: list[str]) -> str:
    """Such as "Examples 1 to 4"."""
    numbers = sorted({name.removeprefix("example") for name in problems})
    if len(numbers) == 1:
        return f"Example {numbers[0]}"
    is_run = len(numbers) > 2 and "".join(numbers) in "12345"
    return f"Examples {f'{numbers[0]} to {numbers[-1]}' if is_run else listed(numbers)}"


def _tables_answer(reproduction: Reproduction) -> Iterator[str]:
    """The short answer, and then its sentences; likewise below."""
    checks = [
        (row, reproduction.verdict(row, norm)) for row in reproduction.printed for norm in NORMS
    ]
    totals = Counter(verdict.kind for _, verdict in checks)
    computed = [(row, verdict) for row, verdict in checks if verdict.ratio is not None]
    differing = {row["problem"] for row, verdict in computed if verdict.kind != "agrees"}
    agreeing = [row["problem"] for row, _ in computed if row["problem"] not in differing]
    if not computed:
        yield "This run cannot tell."
    elif not differing:
        yield "Yes, as far as the solves finished." if totals["failed"] else "Yes."
    elif agreeing:
        yield f"Yes for {_examples(agreeing)}, but not for {_examples(list(differing))}."
    else:
        yield "Only in part." if totals["agrees"] else "No."
    if len(run := {row["problem"] for row, _ in checks}) < _EXAMPLES:
        yield f"This run covers only {_examples(list(run))}."
    if agreeing:
        clean = [(row, one.ratio or 1) for row, one in computed if row["problem"] in agreeing]
        yield (
            f"In {_examples(agreeing)}, all {len(agreeing)} recomputed errors agree with the"
            f" printed ones: {_closeness(clean)}."
        )
    for problem in sorted(differing):
        own = [verdict for row, verdict in computed if row["problem"] == problem]
        reasons = {verdict.reason for verdict in own}
        unexplained = sum(verdict.kind == "differs" for verdict in own)
        total = sum(verdict.kind != "agrees" for verdict in own)
        verb = "differs" if total == 1 else "differ"
        text = f"In {_examples([problem])}, {total} of the {len(own)} recomputed errors {verb}"
        if causes := list(dict.fromkeys(_CAUSES[key] for key in _CAUSES if key in reasons)):
            yield f"{text}, for {'these reasons' if causes[1:] else 'this reason'}."
            yield from causes
            if unexplained:
                yield f"That leaves {counted(unexplained, 'difference')} unexplained."
        else:
            yield f"{text}, for no known reason."
    if totals["skipped"]:
        yield f"This run left out {totals['skipped']} printed errors; a run with --full has all."
    if totals["failed"]:
        yield f"Solves failed for {totals['failed']} printed errors, so those are not checked."


def _closeness(ratios: list[tuple[dict[str, str], float]]) -> str:
    parts = []
    if elements := [abs(ratio - 1) for row, ratio in ratios if row["solver"] != "oga"]:
        parts.append(f"those of the finite elements within {math.ceil(100 * max(elements))}%")
    if networks := [max(ratio, 1 / ratio) for row, ratio in ratios if row["solver"] == "oga"]:
        parts.append(
            f"those of the network within a factor of {math.ceil(10 * max(networks)) / 10} (the"
            " paper does not give all its settings)"
        )
    return ", and ".join(parts)


class _Score(NamedTuple):
    """Of the network, over several problems."""

    won: list[Duel]
    lost: list[Duel]
    tied: int
    undecided: int

    @classmethod
    def of(cls, duels: list[Duel | None]) -> "_Score":
        decided = [duel for duel in duels if duel and not duel.is_void]
        won = [duel for duel in decided if duel.winner is duel.first]
        lost = [duel for duel in decided if duel.winner is duel.second]
        return cls(won, lost, len(decided) - len(won) - len(lost), len(duels) - len(decided))

    @property
    def total(self) -> int:
        return len(self.won) + len(self.lost) + self.tied + self.undecided

    def share(self, part: int) -> str:
        if part < self.total:
            return f"{part} of the {self.total} problems"
        return {1: "the one problem", 2: "both problems"}.get(part, f"all {part} problems")

    def remainder(self) -> Iterator[str]:
        if self.tied:
            yield f"On {counted(self.tied, 'problem')} it is too close to call."
        if self.undecided:
            yield (
                f"On {counted(self.undecided, 'problem')} the results of this run do not settle it."
            )


def _baselines_answer(trials: list[Trial]) -> Iterator[str]:
    score = _Score.of([trial.baselines for trial in trials if trial.has_baselines])
    if score.undecided == score.total:
        yield "This run cannot tell."
    elif score.lost or score.tied:
        yield "Only in part." if score.won else "No."
    else:
        yield "Yes, where this run can tell." if score.undecided else "Yes."
    if score.won:
        yield (
            "At equal dof, the network is more accurate than the paper's finite elements on"
            f" {score.share(len(score.won))} where the paper compares them{factor_span(score.won)}."
        )
    if score.lost:
        yield f"It is less accurate on {score.share(len(score.lost))}{factor_span(score.lost)}."
    yield from score.remainder()
    if alone := [trial.case.statement["name"] for trial in trials if not trial.has_baselines]:
        yield f"The paper has no finite elements for {_examples(alone)}."


def _strongest_answer(trials: list[Trial]) -> Iterator[str]:
    accuracy = _Score.of([trial.strongest for trial in trials])
    speed = _Score.of([trial.race for trial in trials])
    if accuracy.undecided == accuracy.total:
        yield "This run cannot tell."
        yield "No problem has comparable results from the network and a stronger classical method."
        return
    if accuracy.lost and not accuracy.won:
        yield "No."
    elif accuracy.lost:
        yield "Only on some problems."
    elif speed.lost:
        yield "In error at equal dof it is not beaten, but in time it is."
    else:
        yield "It is not beaten in this run."
    kinds = {curve.kind for trial in trials for curve in trial.case.solved}
    tried = [words for kind, words in _STRONG_KINDS.items() if kind in kinds]
    yield f"We added stronger classical methods, which the paper does not try: {listed(tried)}."
    if accuracy.lost:
        yield (
            "At equal dof, the best of them is more accurate than the network on"
            f" {accuracy.share(len(accuracy.lost))}{factor_span(accuracy.lost)}."
        )
    if accuracy.won:
        yield (
            f"The network is the most accurate on {accuracy.share(len(accuracy.won))}"
            f"{factor_span(accuracy.won)}."
        )
    yield from accuracy.remainder()
    for side, duels in (("the network", speed.won), ("a classical method", speed.lost)):
        if duels:
            yield (
                f"To reach the same error, {side} is quicker on {speed.share(len(duels))}"
                f"{factor_span(duels)}."
            )
    if speed.lost:
        yield "The network's times include the paper's very fine quadrature."
    networks = [curve for trial in trials if (curve := trial.case.curve("oga (paper)"))]
    largest = max(size for curve in networks for size in curve.at)
    if largest < (printed := max(row["size"] for curve in networks for row in curve.rows)):
        yield (
            f"This run stops at {largest} of the paper's {printed} neurons, and larger sizes may"
            " have other winners."
        )


def _baseline_bar(trial: Trial) -> Bar:
    bar = bar_of(trial.baselines) if trial.has_baselines else Bar("none in the paper")
    return bar._replace(text=re.sub(r"fem-p(\d) \(paper\)", r"P\1", bar.text))


def _figure(trials: list[Trial]) -> Figure:
    cases = [trial.case for trial in trials]
    panels = {
        "against the paper's P1 and P2": [_baseline_bar(trial) for trial in trials],
        "against the best classical method": [bar_of(trial.strongest) for trial in trials],
    }
    caption = (
        "How many times smaller the winner's error is, at equal dof. The paper's network wins where"
        f" a bar points right, and the best rival is named. {error_sentence(cases)}"
    )
    if singular := [case.statement["name"] for case in cases if case.has_kernel]:
        caption += f" In {_examples(singular)} it is measured to the nearest of the many solutions."
    caption += bar_meanings(panels)
    names = [case.heading for case in cases]
    draw = partial(draw_overview, names, panels, {}, shares_scale=True)
    return Figure("verdicts", caption, draw, edition=3)


def verdicts_table(cases: list[Case]) -> Table:
    rows = []
    for case in cases:
        network = case.curve("oga (paper)") or case.curve("oga (diagonal)")
        if network and any(row["topic"] != "dictionary" for row in network.rows):
            trial, row = _trial(case, network), [case_cell(case)]
            row += duel_cells(trial.baselines) if trial.has_baselines else [MISSING] * 3
            rows.append([*row, *duel_cells(trial.strongest)])
    columns: Columns = [
        "problem",
        Column("paper's baselines: winner", "against P1 and P2: more accurate"),
    ]
    columns += [
        "by",
        "than",
        Column("strongest: winner", "against all: more accurate"),
        "by",
        "than",
    ]
    caption = (
        "The paper's network at equal dof: against the paper's P1 and P2, and against the best of"
        " all the classical methods."
    )
    note = f"A dash: the paper has no finite elements for that problem. {legend(rows)}".strip()
    return Table("verdicts", caption, columns, rows, note, edition=2)
