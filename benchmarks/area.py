"""Print the synthesised area of the core by block, or of single blocks."""

import argparse

from dcrelay.boards.area import area_table, block_area, core_area_by_block
from dcrelay.boards.synthesis import FAMILIES
from dcrelay.cli.options import add_relay_options, config_from


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("blocks", nargs="*", help="blocks to synthesise alone")
    parser.add_argument("--family", choices=FAMILIES, default="ecp5")
    add_relay_options(parser)
    args = parser.parse_args()
    config = config_from(args)
    alone = {name: block_area(name, config, args.family) for name in args.blocks}
    print(area_table(alone or core_area_by_block(config, args.family)))


if __name__ == "__main__":
    main()
