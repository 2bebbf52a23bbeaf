"""Draw method.png from two small runs: python docs/method_picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ogabench

DIRECTIONS, BIASES = 12, 9  # so few that each kink can be seen
STEP = 10
RED, GREY = "#c0392b", "#555555"
CURVES = {
    "fem-p1": ("P1 elements", "#9ecae1"),
    "fem-p2": ("P2 elements", "#4292c6"),
    "oga": ("ReLU² network", RED),
    "fem-p4": ("P4 elements", "#08306b"),
}


def draw_kink(axes, w, b, **style):
    nearest = -b * w / (w @ w)  # the line's nearest point to the origin
    axes.axline(nearest, nearest + np.array([-w[1], w[0]]), **style)


def draw(path):
    problem = ogabench.get_problem("gaussian-peak").with_parameters(width=0.3)
    small = ogabench.run(problem, f"oga[directions={DIRECTIONS},biases={BIASES}]", [STEP - 1, STEP])
    before, after = small.solution(size=STEP - 1), small.solution(size=STEP)
    w, b = after.weights[-1], after.biases[-1]
    usual = ogabench.run(problem, list(CURVES), neurons=[16, 32, 64, 128, 256]).frame

    figure = Figure(figsize=(8.4, 7.6), layout="constrained")
    neuron, dictionary, step, errors = figure.subplots(2, 2).flat
    x, y = np.meshgrid(np.linspace(0, 1, 200), np.linspace(0, 1, 200))
    points = np.column_stack([x.ravel(), y.ravel()])

    neuron.set_title("(a) One neuron, and its kink (red)")
    values = np.maximum(0, points @ w + b).reshape(x.shape) ** 2
    figure.colorbar(neuron.pcolormesh(x, y, values, cmap="Greys"), label="max(0, w·x + b)²")

    neuron.text(0.1, 0.15, "zero on\nthis side")

    dictionary.set_title("(b) The kinks of a small dictionary")
    for angle in 2 * np.pi * np.arange(DIRECTIONS // 2) / DIRECTIONS:  # w and -w share their kinks
        direction = np.array([np.cos(angle), np.sin(angle)])
        along = points @ direction
        for place in np.linspace(along.min(), along.max(), BIASES):
            draw_kink(dictionary, direction, -place, color=GREY, linewidth=0.5)

    step.set_title(f"(c) Step {STEP} adds the red kink to the grey ones")
    error = (problem.exact(points) - before(points)).reshape(x.shape)
    limit = abs(error).max()
    colours = step.pcolormesh(x, y, error, cmap="BrBG", vmin=-limit, vmax=limit)
    figure.colorbar(colours, label="error before this step")
    for old_w, old_b in zip(before.weights[1:], before.biases[1:], strict=True):  # not the constant
        draw_kink(step, old_w, old_b, color=GREY, linewidth=1)

    for axes in (neuron, dictionary, step):
        draw_kink(axes, w, b, color=RED, linewidth=2.5)
        axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 1], yticks=[0, 1], xlabel="x", ylabel="y")
        axes.set_box_aspect(1)

    for solver, (label, colour) in CURVES.items():
        rows = usual[usual["solver"] == solver]
        errors.loglog(rows["dof"], rows["h1"], "o-", color=colour, label=label)
    errors.set(title="(d) With the default dictionary", xlabel="dof", ylabel="H¹ error")
    errors.set_box_aspect(1)
    errors.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    draw(Path(__file__).with_name("method.png"))
