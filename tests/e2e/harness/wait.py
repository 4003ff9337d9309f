import os
import time

# Only a failing test waits this long, so it can allow for sanitizers on a busy machine.
TIMEOUT = float(os.environ.get("PCC_TEST_TIMEOUT", 60))


def wait_for(condition, what="the condition", timeout=TIMEOUT):
    """Returns the first true value of condition()."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"timed out waiting for {what}")
        time.sleep(pause)
        pause = min(2 * pause, 0.1)
    return value
