"""What a run on ReLU^k neurons adds: a rule and kinks that grow with it, and a control variate."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..dictionary import ReluDictionary
from ..form import ReluForm
from ..galerkin import Galerkin
from ..interfaces import Functional, Quadrature
from .control_variate import ControlVariate, degree_for
from .diagnosis import Diagnosis
from .supervision import MOST_REFINEMENT, Training, next_checkpoint

_REFIT_ABOVE = 0.002  # a sensitivity at which fitting the control variate anew is worth its cost


class Stage(NamedTuple):
    """A finer rule and a larger dictionary, which take over once there are `start` neurons."""

    start: int
    quadrature: Quadrature
    build: Callable[[Quadrature], tuple[ReluForm, ReluDictionary]]
    # A stage with closer kinks, used once neighbouring kinks are all taken.
    closer: "Stage | None" = None


class ReluTraining(Training[ReluForm]):
    dictionary: ReluDictionary

    def __init__(
        self, space: Galerkin[ReluForm], dictionary: ReluDictionary, stages: Sequence[Stage]
    ) -> None:
        super().__init__(space, dictionary, space.form.adapt)
        self._control: ControlVariate | None = None
        self._stage, self._later = stages[0] if stages else None, list(stages[1:])
        if stages:  # a stage's rule is for fewer neurons than the run's
            self._most_refinement = 2 * MOST_REFINEMENT

    def _prepare(self) -> None:
        if stage := self._due_stage():
            self._enter(stage)

    def _due_stage(self) -> Stage | None:
        size, stage = self.space.size, self._stage
        if stage is None or size != next_checkpoint(size - 1):
            return None
        if stage.closer and self.dictionary.is_crowded(self.space.neurons()):
            self._is_refined = True
        if self._later and size >= self._later[0].start:
            stage = self._later.pop(0)
        if self._is_refined and stage.closer:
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
            self._control.fit(form.network(*self.space.snapshot()))
        neurons = self.space.neurons()
        self._move_to(form, neurons if self.dictionary.refine else self.dictionary.aligned(neurons))

    def _diagnose(self) -> Diagnosis:
        diagnosis, form = super()._diagnose(), self.space.form
        # The control variate also shrinks the residual's density, and so its rounding errors.
        is_delicate = self.space.is_ill_conditioned and self._control is None
        if not (self.adapt and (diagnosis.sensitivity > _REFIT_ABOVE or is_delicate)):
            return diagnosis
        self._control = self._control or ControlVariate(form)
        self._control.fit(form.network(*self.space.snapshot()))
        before, self._loads = self._loads[0], [self._load(form), self._load(self._other)]
        self.space.add_to_load([new - old for new, old in zip(self._loads[0], before, strict=True)])
        return super()._diagnose()

    def _load(self, form: ReluForm) -> Functional:
        if self._control is None:
            return form.load()
        return [a + b for a, b in zip(form.load(), self._control.functional(form), strict=True)]
