"""A physics-informed network in PyTorch (Raissi, Perdikaris and Karniadakis, 2019).

pip install torch
ogabench run mixed --solver default --solver pinn.py --neurons 64,128,256
"""

from dataclasses import dataclass

import numpy as np
import torch

import ogabench


class Network(ogabench.Solution):
    """Two hidden layers of tanh neurons, on the bounding box scaled to [-1, 1]^dim."""

    def __init__(self, bounds, width):
        self.dim = len(bounds)
        self.lower, self.upper = torch.tensor(bounds.T)
        linear, tanh = torch.nn.Linear, torch.nn.Tanh
        layers = linear(self.dim, width), tanh(), linear(width, width), tanh(), linear(width, 1)
        self.layers = torch.nn.Sequential(*layers).double()
        self.dof = sum(weights.numel() for weights in self.layers.parameters())

    def value_and_gradient(self, x):
        u = self.layers(2 * (x - self.lower) / (self.upper - self.lower) - 1)[:, 0]
        return u, torch.autograd.grad(u.sum(), x, create_graph=True)[0]

    def evaluate(self, points):
        u, gradient = self.value_and_gradient(torch.tensor(points, requires_grad=True))
        return u.detach().numpy(), gradient.detach().numpy()

    def loss(self, x, weights, data, first, zeroth, second=None):
        """The mean square of second : hess u + first . grad u + zeroth u - data."""
        x = x.detach().requires_grad_()
        u, gradient = self.value_and_gradient(x)
        residual = (first * gradient).sum(1) + zeroth * u - data
        for axis in range(self.dim if second is not None else 0):
            hessian_row = torch.autograd.grad(gradient[:, axis].sum(), x, create_graph=True)[0]
            residual = residual + (second[:, axis] * hessian_row).sum(1)
        return weights @ residual**2 / weights.sum()


@dataclass(frozen=True)
class Pinn(ogabench.Solver):
    """A tanh network, trained by L-BFGS on the residuals. It suits a smooth A and data near 1."""

    name = "pinn"
    size_label = "neurons a layer"
    handles = ("convection",)

    steps: int = 1000
    boundary_weight: float = 100.0
    seed: int = 0

    def decline(self, equation):
        return "its Gauss points are too many above 3D" if equation.dim > 3 else None

    def dof(self, equation, size):
        return size * (equation.dim + size + 3) + 1

    def solve(self, equation, size):
        torch.manual_seed(self.seed)
        domain, cells = equation.domain, {1: 64, 2: 12, 3: 5}[equation.dim]
        network = Network(domain.bounds, size)

        x, weights, _ = domain.rule(cells, 2)
        second, first, zeroth = equation.strong_form(x)
        parts = [(x, weights, equation.f(x), first, zeroth, second)]
        for condition in equation.boundary:
            x, weights, normals = domain.boundary_rule(condition.faces, cells, 2)
            parts.append(
                (x, weights, condition.value(x, normals), *condition.strong_form(x, normals))
            )
        inside, *boundary = [[torch.tensor(np.array(array)) for array in part] for part in parts]

        optimizer = torch.optim.LBFGS(
            network.layers.parameters(), max_iter=self.steps, line_search_fn="strong_wolfe"
        )

        def total_loss():
            optimizer.zero_grad()
            on_boundary = sum(network.loss(*part) for part in boundary)
            loss = network.loss(*inside) + self.boundary_weight * on_boundary
            loss.backward()
            return loss

        optimizer.step(total_loss)
        return network
