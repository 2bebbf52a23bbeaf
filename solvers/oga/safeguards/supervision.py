"""A greedy run under supervision: it refines its quadrature, or stops, rather than go wrong."""

import copy
from typing import Generic

from ...protocol import Solution
from ..galerkin import Galerkin
from ..greedy import grow
from ..interfaces import AnyForm, Dictionary, Functional
from ..kernels import Neurons
from .diagnosis import Diagnosis, diagnose, is_resonant

# Limits on a diagnosis's sensitivity. At 0.15 a Gauss rule has about doubled the error. Two Sobol
# rules err independently, so there the same harm shows as a larger figure.
_SOUND_UP_TO = {"gauss": 0.15, "sobol": 0.4}
MOST_REFINEMENT, _MOST_POINTS = 8, 6_000_000  # how far a rule may be refined

_QUADRATURE = "the neurons began to fit the quadrature rule (raise cells, points or samples)"
_ROUNDING = "rounding errors have taken over"


def next_checkpoint(size: int) -> int:
    """8, 16, 32, 64, 96, 128, 192, ..."""
    power = 1 << max(size.bit_length(), 3)
    return 3 * power // 4 if 64 <= size < 3 * power // 4 else power


class Training(Generic[AnyForm]):
    def __init__(
        self, space: Galerkin[AnyForm], dictionary: Dictionary[AnyForm], adapt: bool
    ) -> None:
        self.space, self.dictionary, self.adapt, form = space, dictionary, adapt, space.form
        self.stop_reason, self._exhausted = "", f"the dictionary is exhausted ({dictionary.remedy})"
        self._other = form.on(form.quadrature.independent())
        self._loads = [form.load(), self._other.load()]
        self._planned, self._most_refinement = form.quadrature, MOST_REFINEMENT
        self.kept = space.snapshot()  # the last sound network
        self._has_sound = self._is_starved = False
        self._sound_neurons = self.kept.neurons  # where a finer rule starts again

    def advance(self, size: int) -> Solution:
        """The network of this size or, with a warning, the last sound one before it."""
        if size == self.space.size == 1:
            return self.space.form.network(*self.kept)  # the constant term alone
        while not self.stop_reason and self.space.size < size:
            target = min(size, next_checkpoint(self.space.size))
            has_grown = self._grow(target)
            if self._inspect() and not has_grown:
                is_used_up = self._is_starved or self.space.size >= self.dictionary.span_size / 2
                self.stop_reason = self._exhausted if is_used_up else _ROUNDING
        return self._result(size)

    def restart(self, neurons: Neurons) -> Solution:
        """Go on from these neurons alone."""
        self._rebuild(self.space.form, neurons)
        self.stop_reason = ""
        while not self._inspect() and not self.stop_reason:
            self._rebuild(self.space.form, neurons)
        return self._result(self.space.size)

    def _move_to(self, form: AnyForm, neurons: Neurons) -> None:
        self._other = form.on(form.quadrature.independent())
        self._loads = [self._load(form), self._load(self._other)]
        self._rebuild(form, neurons)

    def _inspect(self) -> bool:
        """Accept the current network; or refine and go back to the last sound one; or stop."""
        diagnosis = self._diagnose()
        quadrature = self.space.form.quadrature
        if diagnosis.sensitivity <= _SOUND_UP_TO["sobol" if quadrature.samples else "gauss"]:
            self.kept, self._has_sound = self.space.snapshot(), True
            self._sound_neurons, self._is_starved = self.kept.neurons, diagnosis.is_starved
            if diagnosis.is_converged:
                self.stop_reason = _ROUNDING
            return True
        finer = quadrature.finer()
        can_refine = (
            finer.fineness <= self._most_refinement * self._planned.fineness
            and finer.count(self.space.form.dim) <= _MOST_POINTS
        )
        if self.adapt and can_refine and not diagnosis.is_rounding:
            self._move_to(self.space.form.on(finer), self._sound_neurons)
        else:
            self.stop_reason = _ROUNDING if diagnosis.is_rounding else _QUADRATURE
        return False

    def _diagnose(self) -> Diagnosis:
        load, other_load = copy.deepcopy(self._loads)
        return diagnose(self.space, self.dictionary, load, self._other, other_load)

    def _grow(self, size: int) -> bool:
        return grow(self.space, self.dictionary, size)

    def _load(self, form: AnyForm) -> Functional:
        return form.load()

    def _rebuild(self, form: AnyForm, neurons: Neurons) -> None:
        self.space = Galerkin.spanned_by(form, neurons, self.space.capacity, self._loads[0])

    def _result(self, size: int) -> Solution:
        if not self._has_sound:
            self.kept = self.space.snapshot()
        network = self.space.form.network(*self.kept)
        count, quadrature = len(self.kept.coefficients), self.space.form.quadrature
        if not self._has_sound:
            network.warning = f"{self.stop_reason}; not even the first {count} neurons are sound"
        elif count < size:
            network.warning = f"{self.stop_reason}; kept the last sound network, of {count} neurons"
        elif self._is_starved:
            network.warning = f"{self._exhausted}: other neurons would lower the error far more"
        elif not self.stop_reason and is_resonant(self.space):
            network.warning = (
                "the Galerkin matrix is nearly singular at this size; try a nearby one"
            )
        if quadrature.fineness != self._planned.fineness:
            rule = (
                f"samples={quadrature.samples}"
                if quadrature.samples
                else f"cells={quadrature.cells}"
            )
            network.details = f"refined_to_{rule}"
        return network
