"""Jobs for the runner's tests, in a module that worker processes can import."""

import os
import time

from dcrelay.common.errors import InputError


def square(number):
    return {"square": (number, number**2)}


def process_id(_):
    return os.getpid()


def refuse_three(number):
    if number == 3:
        raise InputError("three")
    return number


def die(_):
    os._exit(1)


def logged(log, gate, number):
    """Note each call. Jobs from 4 on wait for the file `gate`."""
    while number >= 4 and not os.path.exists(gate):
        time.sleep(0.02)
    with open(log, "a") as file:
        file.write(f"{number}\n")
    return number**2
