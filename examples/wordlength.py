"""How few bits do the two fastest elements need on a 320 kV overhead line?

Run it as `python examples/wordlength.py [FOLDER]`. It leaves a report and formats.toml there.
"""

import sys

from dcrelay.api import Config, load_line, random_cases
from dcrelay.studies.wordlength import Runner, study_word_lengths, sweep_configs, write_study


def main(folder: str = "wordlength") -> None:
    start = Config(elements=("rocov", "dp"), extras=())
    study = study_word_lengths(
        random_cases(load_line("overhead-320"), 20),
        start,
        configs=sweep_configs(start, {"adc": (10, 12)}),
        family=None,  # "ecp5" or "ice40" adds the area, from synthesis
        runner=Runner(processes=1),
    )
    assert study.found
    for point, found in study.found.config.points.items():
        print(f"{point:20}{start.format(point).width:3} bits ->{found.width:3}")
    for row in study.rows:
        print(f"{row.label:20}{len(row.accuracy.changed):3} decisions changed")
    write_study(folder, study)


if __name__ == "__main__":
    main(*sys.argv[1:])
