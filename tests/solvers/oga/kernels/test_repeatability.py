import os
import subprocess
import sys

PROGRAM = """
import ogabench

network = ogabench.get_solver("oga").solve(ogabench.get_problem("example1").equation, 128)
print(network.coefficients.tolist())
"""


def test_kernels_just_compiled_and_cached_give_the_same_network(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, cwd=tmp_path)
        for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert first == second
