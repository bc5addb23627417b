"""One small relay, its simulated board and a fault, for the tests of the host and the export."""

import random
from functools import cache

from dcrelay.cosim.simulated_board import SimulatedBoard
from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import measuring_chain

LINE = "overhead-500"
CONFIG = Config(elements=("rocov",), extras=(), recorder_samples=512)


@cache
def settings():
    return calculate_settings(example_line(LINE), CONFIG).settings


@cache
def fault_terminal():
    fault = Fault("line", km=60, kind="P", time_s=2.5e-3)
    return simulate(example_line(LINE), fault, duration_s=3.5e-3).a


@cache
def fault_codes():
    return measuring_chain(example_line(LINE), CONFIG, settings()).measure(fault_terminal()).codes


def simulated_board():
    """With the calculated settings built in, and a healthy line on its ADC."""
    board = SimulatedBoard(CONFIG, settings(), steady=fault_codes()[:1])
    board.wait(600)
    return board


class Noise:
    """Loses, damages or adds a byte with probability `rate`."""

    def __init__(self, rate, seed=0):
        self.rate, self.random, self.count = rate, random.Random(seed), 0

    def __call__(self, data):
        result = bytearray()
        for byte in data:
            if self.random.random() >= self.rate:
                result.append(byte)
                continue
            self.count += 1
            other = byte ^ self.random.randrange(1, 256)
            result += bytes(self.random.choice(((), (other,), (other, byte))))
        return bytes(result)
