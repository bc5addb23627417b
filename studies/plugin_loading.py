"""Declaring a user's element, and finding the declarations in a file or an installed package."""

import inspect
import sys
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from types import FrameType
from typing import Any

from ..common.errors import InputError
from ..common.plugin_code import DECLARED, Installed, Place, Script
from ..golden.catalogue import POINTS
from ..golden.framework.block import Block
from ..golden.plugin import Parts, Plugin
from ..golden.plugin_catalogue import in_order
from ..golden.plugin_checks import check_block, check_name
from .calculate.study import Calculation, LineStudy

ENTRY_POINTS = "dcrelay.plugins"


def element(name: str) -> Callable[[Callable[..., Any]], Plugin]:
    """Make an element of `function(signals, line)`, which gives (operate P, operate N).

    `signals` has whole arrays, named and scaled as in `Replay.signals`, with "time_s". `line` is
    the line file, with the relay at its end A. Use the result as `Config(plugins=[...])`.
    """
    caller = sys._getframe(1)
    place = _place(caller)
    with place.blamed():
        if callable(name):
            raise InputError('give the element a name, as in @api.element("mine")')
        name = check_name(name)

    def declare(function: Callable[..., Any]) -> Plugin:
        _check_call(function, ("signals", "line"), place)
        return _declared(name, Parts(function=function), place, caller)

    return declare


def block_element(
    block: Block,
    *,
    calculate: Callable[[LineStudy], Calculation] | None = None,
    gateware: type | None = None,
) -> Plugin:
    """Make an element of a declared block.

    `calculate` sets it for a line; without that, its defaults stand. `gateware` is its `Stage`.
    """
    caller = sys._getframe(1)
    place = _place(caller)
    with place.blamed():
        if not isinstance(block, Block):
            raise InputError(f"block_element takes a Block, not a {type(block).__name__}")
        check_block(block)
        for tap in (tap for tap in block.taps if tap.point):
            if tap.point not in {*POINTS, *block.points}:
                raise InputError(f"tap {tap.name} has the point {tap.point!r}, which is undeclared")
        if gateware is not None:
            from ..hdl.framework.stage import Stage  # Amaranth takes a while to import

            is_stage = isinstance(gateware, type) and issubclass(gateware, Stage)
            if not is_stage or getattr(gateware, "block", None) is not block:
                raise InputError(f"the gateware of {block.name} must be a Stage with that block")
    if calculate is not None:
        _check_call(calculate, ("study",), place)
    parts = Parts(None, block, calculate, gateware)
    return _declared(check_name(block.name), parts, place, caller)


def _place(frame: FrameType) -> Place:
    return Place(frame.f_code.co_filename, frame.f_lineno)


def _check_call(function: Any, arguments: tuple[str, ...], place: Place) -> None:
    try:
        inspect.signature(function).bind(*arguments)
    except (TypeError, ValueError):
        raise place.error(f"this needs a function of ({', '.join(arguments)})") from None


def _declared(name: str, parts: Parts, place: Place, caller: FrameType) -> Plugin:
    plugin = Plugin.declared(name, place, parts)
    # A file may declare in a loop, and bind no name to the results.
    caller.f_globals.get(DECLARED, []).append(plugin)
    return plugin


def load_plugins(*files: str | Path, installed: bool = False) -> tuple[Plugin, ...]:
    """Run each file and give its elements; with `installed`, those of installed packages too.

    A file's element takes the place of an installed one of the same name.
    """
    distinct = {Path(file).resolve(): file for file in files}.values()
    found = [each for file in distinct for each in _elements(Script.read(file), str(file))]
    named = {each.name for each in found}
    for point in entry_points(group=ENTRY_POINTS) if installed else ():
        origin = Installed(point.module, point.attr)
        title = f"the installed plug-in {point.value}"
        found += [each for each in _elements(origin, title) if each.name not in named]
    return in_order(found)


def _elements(origin: Script | Installed, title: str) -> list[Plugin]:
    found = dict.fromkeys(each for each in origin.run() if isinstance(each, Plugin))
    if not found:
        raise InputError(f'{title} declares no element; use @api.element("NAME") or block_element')
    return [each.loaded_from(origin) for each in found]
