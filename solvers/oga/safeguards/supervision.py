"""A greedy run under supervision: it refines its quadrature, or stops, rather than go wrong."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..dictionary import Dictionary
from ..form import Form, Functional, Quadrature
from ..galerkin import Galerkin
from ..greedy import grow
from ..kernels import Neurons
from ..network import Network
from .control_variate import ControlVariate, degree_for
from .diagnosis import Diagnosis, diagnose, is_resonant

# Limits on a diagnosis's sensitivity. At 0.15 a Gauss rule has about doubled the error. Two Sobol
# rules err independently, so there the same harm shows as a larger figure.
_REFIT_ABOVE = 0.002
_SOUND_UP_TO = {"gauss": 0.15, "sobol": 0.4}
_MOST_POINTS = 6_000_000

_QUADRATURE = "the neurons began to fit the quadrature rule (raise cells, points or samples)"
_ROUNDING = "rounding errors have taken over"


def next_checkpoint(size: int) -> int:
    """8, 16, 32, 64, 96, 128, 192, ..."""
    power = 1 << max(size.bit_length(), 3)
    return 3 * power // 4 if 64 <= size < 3 * power // 4 else power


class Stage(NamedTuple):
    """A finer rule and a larger dictionary, which take over once there are `start` neurons."""

    start: int
    quadrature: Quadrature
    build: Callable[[Quadrature], tuple[Form, Dictionary]]
    closer: "Stage | None" = None  # in its place, once the neurons crowd the kinks


class Training:
    def __init__(
        self,
        space: Galerkin,
        dictionary: Any,
        refine: bool,
        adapt: bool,
        stages: Sequence[Stage] = (),
    ) -> None:
        self.dictionary, self.refine, self.adapt = dictionary, refine, adapt
        self.space, form = space, space.form
        self.stop_reason, self._exhausted = "", f"the dictionary is exhausted ({dictionary.remedy})"
        self._other = form.on(form.quadrature.independent())
        self._loads = [form.load(), self._other.load()]
        self._control: ControlVariate | None = None
        self._stage, self._later = stages[0] if stages else None, list(stages[1:])
        self._planned, self._is_crowded = form.quadrature, False
        # A stage's rule is for fewer neurons than the run's, so it may be refined further.
        self._most_refinement = 16 if stages else 8
        self._sound: Network | None = None
        self.sound_neurons = copy.deepcopy(space.neurons())
        self._is_starved = False

    def advance(self, size: int) -> Network:
        """The network of this size or, with a warning, the last sound one before it."""
        if size == self.space.size == 1:
            return self.space.network()  # the constant term alone
        while not self.stop_reason and self.space.size < size:
            if stage := self._due_stage():
                self._enter(stage)
            target = min(size, next_checkpoint(self.space.size))
            has_grown = grow(self.space, self.dictionary, target, self.refine)
            if self._inspect() and not has_grown:
                is_used_up = self._is_starved or self.space.size >= self.dictionary.span_size / 2
                self.stop_reason = self._exhausted if is_used_up else _ROUNDING
        return self._result(size)

    def restart(self, neurons: Neurons) -> Network:
        """Go on from these neurons alone."""
        self._rebuild(self.space.form, neurons)
        self.stop_reason = ""
        while not self._inspect() and not self.stop_reason:
            self._rebuild(self.space.form, neurons)
        return self._result(self.space.size)

    def _due_stage(self) -> Stage | None:
        size, stage = self.space.size, self._stage
        if stage is None or size != next_checkpoint(size - 1):
            return None
        if stage.closer and self.dictionary.is_crowded(self.space.neurons()):
            self._is_crowded = True
        if self._later and size >= self._later[0].start:
            stage = self._later.pop(0)
        if self._is_crowded and stage.closer:
            stage = stage.closer
        return None if stage is self._stage else stage

    def _enter(self, stage: Stage) -> None:
        self._stage = stage
        quadrature = self._planned = stage.quadrature
        # What had to be refined stays so.
        while 4 * quadrature.fineness < 3 * self.space.form.quadrature.fineness:
            quadrature = quadrature.finer()
        form, self.dictionary = stage.build(quadrature)
        if self._control and self._control.degree < degree_for(form):
            self._control = ControlVariate(form)
            self._control.fit(self.space.network())
        neurons = self.space.neurons()
        self._move_to(form, neurons if self.refine else self.dictionary.aligned(neurons))

    def _move_to(self, form: Form, neurons: Neurons) -> None:
        self._other = form.on(form.quadrature.independent())
        self._set_loads(form)
        self._rebuild(form, neurons)

    def _inspect(self) -> bool:
        """Accept the current network; or refine and go back to the last sound one; or stop."""
        diagnosis = self._diagnose()
        # The control variate also shrinks the residual's density, and so its rounding errors.
        is_delicate = self.space.is_ill_conditioned and self._control is None
        can_correct = self.adapt and self.space.form.has_kinks
        if can_correct and (diagnosis.sensitivity > _REFIT_ABOVE or is_delicate):
            self._refit()
            diagnosis = self._diagnose()
        quadrature = self.space.form.quadrature
        if diagnosis.sensitivity <= _SOUND_UP_TO["sobol" if quadrature.samples else "gauss"]:
            self._sound, self._is_starved = self.space.network(), diagnosis.is_starved
            self.sound_neurons = copy.deepcopy(self.space.neurons())
            if diagnosis.is_converged:
                self.stop_reason = _ROUNDING
            return True
        finer = quadrature.finer()
        can_refine = (
            finer.fineness <= self._most_refinement * self._planned.fineness
            and finer.count(self.space.form.dim) <= _MOST_POINTS
        )
        if self.adapt and can_refine and not diagnosis.is_rounding:
            self._move_to(self.space.form.on(finer), self.sound_neurons)
        else:
            self.stop_reason = _ROUNDING if diagnosis.is_rounding else _QUADRATURE
        return False

    def _diagnose(self) -> Diagnosis:
        load, other_load = copy.deepcopy(self._loads)
        return diagnose(self.space, self.dictionary, load, self._other, other_load)

    def _refit(self) -> None:
        self._control = self._control or ControlVariate(self.space.form)
        self._control.fit(self.space.network())
        before = self._loads[0]
        self._set_loads(self.space.form)
        self.space.add_to_load([new - old for new, old in zip(self._loads[0], before, strict=True)])

    def _set_loads(self, form: Form) -> None:
        def load(form: Form) -> Functional:
            if self._control is None:
                return form.load()
            return [a + b for a, b in zip(form.load(), self._control.functional(form), strict=True)]

        self._loads = [load(form), load(self._other)]

    def _rebuild(self, form: Form, neurons: Neurons) -> None:
        self.space = Galerkin.spanned_by(form, neurons, self.space.capacity, self._loads[0])

    def _result(self, size: int) -> Network:
        network = replace(self._sound or self.space.network())
        count, quadrature = len(network.coefficients), self.space.form.quadrature
        if self._sound is None:
            network.warning = f"{self.stop_reason}; not even the first {count} neurons are sound"
        elif count < size:
            network.warning = f"{self.stop_reason}; kept the last sound network, of {count} neurons"
        elif self._is_starved:
            network.warning = f"{self._exhausted}: other neurons would lower the error far more"
        elif not self.stop_reason and is_resonant(self.space):
            network.warning = (
                "the Galerkin matrix is nearly singular at this size; try a nearby one"
            )
        if quadrature != self._planned or self._is_crowded:
            rule = (
                f"samples={quadrature.samples}"
                if quadrature.samples
                else f"cells={quadrature.cells}"
            )
            network.details = f"refined_to_{rule}"
        return network
