"""The names and units that stand above a table's columns."""

import itertools
import re

from .cells import is_value
from .rows import RowLayout, split_cells
from .units import is_time_name, is_unit, split_heading

SEPARATORS = ("\t", ";", "|", ",", None)


def find_headings(
    head: list[str], layout: RowLayout, least: int
) -> tuple[list[tuple[str, str]], int, str]:
    """Each column's name and unit, and the number of lines above the rows.

    A line is a row if it has `least` values. Last comes the line above the rows, if there are no
    headings and it may have been meant for them.
    """
    numeric = [index for index in range(layout.width) if index not in layout.text_columns]
    above: list[list[str]] = []
    skipped, unread = 0, ""
    for number, line in enumerate(head):
        cells = split_cells(line, layout.separator)
        values = sum(is_value(cells[index]) for index in numeric if index < len(cells))
        lead = next((cells[index] for index in numeric if cells[index : index + 1] > [""]), "")
        # An oscilloscope's first rows may have a time and no values yet.
        blank = len(cells) == layout.width and values == sum(map(bool, cells))
        if is_value(lead) and (blank or (values >= least and len(cells) > numeric[-1])):
            skipped = skipped or _first_row(head, number, layout)
            # A first row of 0, 1, 2 ... is how pandas heads unnamed columns.
            if cells == [str(index) for index in range(len(cells))] and not above:
                skipped = number + 1
            break
        if (titles := _heading_cells(line, layout, least)) is not None:
            above.append(titles)
            skipped = number + 1
        elif len(cells) > 1 and not line.startswith(("#", "%", "//")):
            unread = line.strip() if any(cells) else unread

    units = [""] * layout.width
    if units_row := next((row for row in above[:-3:-1] if _is_units_row(row)), None):
        above.remove(units_row)
        units = [
            re.sub(r"(?i)^[\[(]|[\])]$|^(-|units?:?)$", "", cell).strip() for cell in units_row
        ]
    unread = "" if above else unread
    names = above.pop() if above else [""] * layout.width
    if above and len(set(filter(None, names))) < sum(map(bool, names)):
        # Repeated names sit under merged cells: "Voltage" over "P" and "N".
        groups = itertools.accumulate(above[-1], lambda left, cell: cell or left)
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)]

    headings = []
    for index, (heading, unit) in enumerate(zip(names, units, strict=True)):
        name, own_unit = split_heading(re.sub(r"^'(?=\s*[-=+@])", "", heading))
        if unit and own_unit and unit.lower() != own_unit.lower():
            name = heading
        headings.append((name or f"column {index + 1}", unit or own_unit))
    return headings, skipped, unread


def _first_row(head: list[str], number: int, layout: RowLayout) -> int:
    """Damaged rows just above the first sound one are rows too."""
    while number:
        cells = split_cells(head[number - 1], layout.separator)
        if len(cells) != layout.width or not any(map(is_value, cells)):
            break
        number -= 1
    return number


def _heading_cells(line: str, layout: RowLayout, least: int) -> list[str] | None:
    """The line as one heading for each column, if it can be that."""
    line = re.sub(r"^\s*(#|%|//)+ *(?=[^\t,;|])", "", line)
    for separator in (layout.separator, *SEPARATORS):
        cells = split_cells(line, separator)
        if separator is None and len(cells) > layout.width:
            cells = re.split(r"(?<!\s)\s++(?![\[(])", line.strip())
        if len(cells) > layout.width and not any(cells[layout.width :]):
            cells = cells[: layout.width]
        # Data rows may end in a separator that the headings lack.
        if len(cells) == layout.width - 1 and separator == layout.separator is not None:
            cells.append("")
        words = [cell for cell in cells if re.search(r"[^\W\d]|%", cell) and not is_value(cell)]
        # Keysight heads its channels with their bare numbers: "x-axis,1,3,4".
        numbered = words and is_time_name(re.sub("^[xX]-.*", "t", split_heading(cells[0])[0]))
        numbered = numbered and all(re.fullmatch(r"\d{0,2}", cell) for cell in cells[1:])
        if len(cells) == layout.width and (len(words) >= least or numbered):
            return cells
        if separator == layout.separator and len(cells) > 1:
            break
    return None


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in ("", "-")]
    units = [cell for cell in filled if is_unit(cell) or re.fullmatch(r"\[.*\]|\(.*\)", cell)]
    # "t, V, I" and "seconds, V, I" are names, though some of them spell units.
    named = any(cell.lower() in ("t", "time", "i", "u") for cell in filled)
    return 2 * len(units) > len(filled) and not named
