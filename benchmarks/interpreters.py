"""Calls functions of these benchmarks under another interpreter, and so in another build of hlmb."""

import os
import pickle
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def interpreter(python=None):
    """Yield `call(function, *arguments)`, which runs in a new process of `python`, by default this one's.

    The function travels by name, so it must belong to a module and not to the script that is running.
    """
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # its idle threads would count as CPU time
    if python:
        environment.pop("PYTHONPATH", None)  # it may lead to this build
    command, pipe = [python or sys.executable, __file__], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment) as process:

        def call(function, *arguments):
            send((function, arguments), process.stdin)
            return pickle.load(process.stdout)

        yield call


def send(message, pipe):
    pickle.dump(message, pipe, protocol=5)
    pipe.flush()


def serve():
    answers, sys.stdout = sys.stdout.buffer, sys.stderr  # a stray print must not corrupt an answer
    while sys.stdin.buffer.peek(1):
        function, arguments = pickle.load(sys.stdin.buffer)
        send(function(*arguments), answers)
        del arguments  # or they would stand in memory beside the next


if __name__ == "__main__":
    serve()
