"""Work for tests of jobs, which another process must be able to import."""

import os
import time

from epiloom._core import progress
from epiloom._core.text import Text
from epiloom.service.worker import Output


def process_id():
    print("this must not pass for a reply")
    return Output(os.getpid())


def count_for_ever():
    with progress.task(Text("Working"), 10**6) as advance:
        while True:
            progress.checkpoint()
            time.sleep(0.01)
            advance()
