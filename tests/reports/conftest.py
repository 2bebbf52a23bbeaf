import pytest

import ogabench

HOSTILE = r"=<script>alert(1)</script> #1 $x_2$ \b 5% & [Жук] --*"


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """A sweep with seeds, whose name and description are full of markup."""
    problem = ogabench.Problem(
        HOSTILE,
        description=HOSTILE + " Λόγος",
        box=[[0, 1], [0, 1]],
        A="where(x < 0.5, 1, 1 + (x - 0.5)^2)",
        c=1,
        exact="sin(k*x + y)",
        parameters={"k": 1},
        boundary={"xmin": "dirichlet"},
    )
    solvers = ["oga[directions=random]", "fem-p1"]
    folder = tmp_path_factory.mktemp("sweep")
    return ogabench.run(
        problem, solvers, neurons=[8, 16], parameters={"k": ["pi", 5]}, seeds=[0, 1, 2], out=folder
    )
