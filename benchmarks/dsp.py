"""Print the area and routed speed of the DSP library: both forms, on both families."""

import argparse

from dcrelay.boards.dsp import measure
from dcrelay.boards.synthesis import FAMILIES
from dcrelay.common.errors import CheckError
from dcrelay.hdl.dsp.library import DESIGNS

HEADINGS = ("block", "form", "family", "clocks a sample", "latency", "LUT", "FF", "DSP", "RAM")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--block", choices=DESIGNS, action="append", help="(default: all)")
    parser.add_argument("--family", choices=FAMILIES, action="append", help="(default: both)")
    parser.add_argument("--width", type=int, default=16)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print("|", " | ".join((*HEADINGS, "MHz", "MS/s")), "|\n|---|---|---" + "|--:" * 8 + "|")
    for name in args.block or DESIGNS:
        for family in args.family or FAMILIES:
            for form in ("default", "folded"):
                design = DESIGNS[name](width=args.width, folded=form == "folded")
                try:
                    found = measure(design, family, args.seed)
                except CheckError as error:
                    print(f"| {name} | {form} | {family} | {error} |", flush=True)
                    continue
                used = found.used
                cells = (
                    *(name, form, family, found.clocks_per_sample, found.latency_clocks),
                    *(used.lut, used.ff, used.dsp, used.ram),
                    *(f"{found.fmax_hz / 1e6:.0f}", f"{found.samples_per_s / 1e6:.1f}"),
                )
                print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
