"""The tables of docs/studies/comparison.md: the five methods on the same field cases."""

import argparse
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from dcrelay import api
from dcrelay.boards.area import Area, core_area_by_block
from dcrelay.golden.protection.elements import OVER_THE_LINK, block_name
from dcrelay.golden.protection.papers import PAPERS
from dcrelay.studies.campaign.cases import Case
from dcrelay.studies.campaign.scores import View

LINES = ("overhead-320", "hybrid-500", "cable-320", "cable-320-no-reactor")
AUTHORS = {element: name.title() for name, paper in PAPERS.items() for element in paper.elements}
FEWER_BITS = (("adc", api.Format(1, 11)),)

# Every relay gets the same records, which cost more to make than to replay.
Case.terminals = lru_cache(maxsize=1)(Case.terminals)


def run(cases: Sequence[Case]) -> dict[str, list[View]]:
    """The views of each paper's relay, of the same with a 12-bit ADC, and of the shipped relay."""
    configs = {"shipped": api.Config()}
    for name, paper in PAPERS.items():
        configs[name] = api.Config(elements=paper.elements, published=True)
        configs[f"{name} 12"] = api.Config(
            elements=paper.elements, formats=FEWER_BITS, published=True
        )
    views: dict[str, list[View]] = {name: [] for name in configs}
    for case in cases:
        for name, config in configs.items():
            views[name] += api.run_campaign([case], api.Setup(config), processes=1)
    return views


def scored(element: str, views: list[View]) -> list[str]:
    """Its views where it is on: trips, healthy poles, false trips, and times."""
    on = [view for view in views if element in view.trips]
    counts = Counter(view.outcome(element) for view in on)
    faults = [view for view in on if view.case.trip != "none"]
    right = [view for view in faults if view.outcome(element) == "right"]
    times_s = [view.cleared_s(element, element in OVER_THE_LINK) or 0.0 for view in right]
    times = np.percentile(times_s, (50, 95)) * 1e3 if right else ()
    return [
        str(len(on)),
        f"{len(right)} of {len(faults)}",
        str(counts["wrong-pole"]),
        str(counts["false"]),
        " / ".join(f"{each:.2f}" for each in times) or "-",
    ]


def changed(element: str, views: list[View], others: list[View]) -> int:
    """The views in which it trips other poles."""
    poles = (
        [x.trips[element].poles if element in x.trips else "" for x in v] for v in (views, others)
    )
    return sum(a != b for a, b in zip(*poles, strict=True))


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    rule = ["---", "---", *["--:"] * (len(header) - 2)]
    print("", *("| " + " | ".join(row) + " |" for row in (header, rule, *rows)), sep="\n")


def decisions(cases_a_line: int, seed: int) -> None:
    ranges = api.FieldRanges(adcs=("ideal", "ad7606"))
    lines = {name: api.load_line(name) for name in LINES}
    cases = [
        case
        for name, line in lines.items()
        for case in api.field_cases(line, cases_a_line, ranges, seed=seed, prefix=f"{name}-")
    ]
    views = run(cases)
    print(
        f"{len(cases)} cases, {sum(case.trip != 'none' for case in cases)} with a fault on the line"
    )
    header = ["paper", "element", "on in", "right poles", "healthy pole", "false", "ms"]
    rows = []
    for element, author in AUTHORS.items():
        own, fewer = views[author.lower()], views[f"{author.lower()} 12"]
        rows.append([author, element, *scored(element, own), str(changed(element, own, fewer))])
    table([*header, "changed at 12 bits"], rows)
    table(header, [[author, x, *scored(x, views["shipped"])] for x, author in AUTHORS.items()])


def costs() -> None:
    config = api.Config(published=True)
    areas, rows = core_area_by_block(config), []
    for element, author in AUTHORS.items():
        name = block_name(element)
        own = [each.width for point, each in config.points.items() if point.startswith(name)]
        # An element with no word of its own compares the increments.
        widest = max(own, default=config.format("increments.current").width)
        area = areas.pop(name)
        rows.append([author, element, *map(str, (widest, area.lut, area.ff, area.dsp, area.ram))])
    table(["paper", "element", "widest word", "LUT", "FF", "DSP", "RAM"], rows)
    print("\nshared:", sum(areas.values(), Area()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=("decisions", "costs"))
    parser.add_argument("--cases", type=int, default=75, help="on each of the four lines")
    parser.add_argument("--seed", type=int, default=15)
    args = parser.parse_args()
    if args.study == "decisions":
        decisions(args.cases, args.seed)
    else:
        costs()


if __name__ == "__main__":
    main()
