"""A plug-in's own settings calculation, with its result checked."""

from collections.abc import Callable

import numpy as np

from ...common.errors import InputError
from ...common.tables import check_keys
from ...golden.plugin import Plugin
from .study import Calculation, LineStudy


def plugin_calculation(plugin: Plugin) -> Callable[[LineStudy], Calculation]:
    """With none of its own, a plug-in keeps its defaults."""

    def calculate(study: LineStudy) -> Calculation:
        if plugin.parts.calculate is None:
            return Calculation()
        declared = {each.key: each for each in plugin.block.settings}
        title = f"the calculation of {plugin.name}"
        with plugin.place.blamed():
            result = plugin.parts.calculate(study)
            if not isinstance(result, Calculation):
                raise InputError(f"{title} must return a Calculation")
            check_keys([*result.values, *result.notes], declared, title, "setting")
            for key, value in result.values.items():
                plain = value.item() if isinstance(value, np.generic) else value
                declared[key].check(plain, f"{plugin.block.name}.{key}")
        return result

    return calculate
