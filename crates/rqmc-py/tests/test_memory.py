"""Work that the memory cannot hold is refused with its size, and never ends the interpreter."""

import os
import subprocess
import sys

import pytest

# The cap leaves 200 MB beyond what the interpreter holds once its arrays are made.
PROGRAM = """
import resource, warnings
import numpy as np
import rqmc, rqmc.scipy

warnings.simplefilter("ignore")
x = np.zeros((2**22, 8))
pages = int(open("/proc/self/statm").read().split()[0])
cap = pages * resource.getpagesize() + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for call in [
    lambda: rqmc.default_rng(1, runs=10**9),
    lambda: rqmc.repeat(lambda rng: 0.0, 10**9, method="lhs"),
    lambda: rqmc.points(2, 2**30),
    lambda: rqmc.scipy.Sobol(2).random(2**30),
    lambda: rqmc.integrate(lambda x: x[:, 0], 2, 2**28, keep=True),
    lambda: rqmc.Outcomes(x.reshape(8, -1)),
    lambda: rqmc.Model("borehole").to_inputs(x),
    lambda: rqmc.discrepancy(x, "star"),
]:
    try:
        call()
    except (rqmc.RQMCError, MemoryError) as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_each_refusal_gives_the_size():
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    refusals = done.stdout.splitlines()
    assert len(refusals) == 8 and all(" GB" in line or "iB" in line for line in refusals), refusals
    assert "1000000000 runs" in refusals[0] and "4.0 GB" in refusals[0]
