"""Flip each flip-flop of the core in turn under load, and count what the outputs do."""

import argparse
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from dcrelay.cosim.upsets import Seen, flip_each
from dcrelay.golden.config import Config
from dcrelay.golden.relay import adc_inputs
from dcrelay.grid.examples import find_line
from dcrelay.records.terminal import Terminal
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.pair import link_inputs
from dcrelay.studies.replay import measuring_chain

SETTLED_S = 0.03
# Longer than the slowest backup, for the flips that leave `permit` high.
LONGEST_S = 0.25


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--line", default="overhead-320")
    parser.add_argument("--rate", type=int, default=50_000)
    parser.add_argument("--watch-ms", type=float, default=6.0)
    parser.add_argument("--phases", type=int, default=1, help="clocks at which each is flipped")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    line, config = find_line(args.line), Config(args.rate)
    line = replace(line, measurement=replace(line.measurement, adc="ad7606"))
    settings = calculate_settings(line, config).settings
    chain, time_s = measuring_chain(line, config, settings), np.array([0, SETTLED_S + LONGEST_S])
    u_kv, i_ka = np.full(2, line.pole_voltage_kv), np.full(2, line.rated_current_ka / 2)
    near, far = (
        chain.measure(Terminal(time_s, u_kv, -u_kv, way * i_ka, -way * i_ka), seed=1 + way).codes
        for way in (1, -1)
    )
    inputs = adc_inputs(near) | link_inputs(config, settings, far, line.fibre_delay_s)
    first, watched = config.samples(SETTLED_S), config.samples(args.watch_ms * 1e-3)
    upsets = flip_each(
        config, settings, inputs, first=first, watched=watched, phases=args.phases, seed=args.seed
    )

    print(f"{len(upsets) // args.phases} flip-flops, {len(upsets)} flips")
    for kind in Seen:
        hit = Counter(each.register for each in upsets if kind in each.seen)
        most = ", ".join(name for name, _ in hit.most_common(5))
        print(f"{kind.name:<9}{hit.total():>6}  {most}")
    return int(any(Seen.TOGETHER in each.seen for each in upsets))


if __name__ == "__main__":
    sys.exit(main())
