import os
import subprocess
import sys

import numba
import numpy as np

from epiloom._core.kernels import lowest_set_bit, prefetch

CACHED_PROGRAM = """
from epiloom._core.kernels import inlined, kernel

@inlined
def double(number):
    return 2 * number

@kernel
def quadruple(number):
    return double(double(number))

print(quadruple(3), len(quadruple.stats.cache_hits))
"""


def test_lowest_set_bit():
    lowest = numba.njit(lambda word: lowest_set_bit(word))
    words = [np.uint64(2**64 - 2**bit) for bit in range(64)]
    assert [lowest(word) for word in words] == list(range(64))


def test_prefetch_past_the_end_is_harmless():
    @numba.njit
    def total(values):
        result = 0
        for index in range(len(values)):
            prefetch(values, index + 2**40)
            result += values[index]
        return result

    assert total(np.arange(5)) == 10


def test_a_second_process_finds_the_kernel_in_the_cache(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(CACHED_PROGRAM)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    outputs = [
        subprocess.check_output([sys.executable, program], env=environment, text=True).split()
        for _ in range(2)
    ]
    assert outputs == [["12", "0"], ["12", "1"]]
    assert list((tmp_path / "cache").glob("kernels-*/**/*.nbi"))
