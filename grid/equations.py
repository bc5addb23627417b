"""Sparse equations E·dx/dt + G·x = sources, and their split into blocks for the step loop."""

import numpy as np

from .state import EARTH, LANES, Circuit, Floats, Indices, Records


class Equations:
    """Unknowns, and the entries of G and E. An entry in the row or column of EARTH is dropped."""

    def __init__(self) -> None:
        self.size = 0
        self._at: list[tuple[int, int]] = []
        self._values: list[tuple[float, float]] = []

    def unknowns(self, count: int) -> int:
        """Add unknowns, and give the first one's row."""
        self.size += count
        return self.size - count

    def add(self, row: int, column: int, conductance: float, storage: float = 0.0) -> None:
        """Add to one entry of G and of E."""
        if EARTH not in (row, column) and (conductance or storage):
            self._at.append((row, column))
            self._values.append((conductance, storage))

    def add_square(self, first: int, conductance: Floats, storage: Floats) -> None:
        """Add a matrix on the diagonal, from row `first`."""
        for j, rows in enumerate(zip(conductance.tolist(), storage.tolist(), strict=True)):
            for k, values in enumerate(zip(*rows, strict=True)):
                self.add(first + j, first + k, *values)

    def connect(self, row: int, start: int, end: int) -> None:
        """Let the current of branch `row` leave node `start` and enter `end`."""
        for node, leaving in ((start, 1.0), (end, -1.0)):
            self.add(node, row, leaving)
            self.add(row, node, -leaving)

    def circuit(self, step_s: float, guards: Records, probes: Indices) -> Circuit:
        """The blocks, none of them inverted yet. It tells each of the `guards` its block."""
        ports = zip(guards["plus"].tolist(), guards["minus"].tolist(), strict=True)
        groups = self._groups([*self._at, *(port for port in ports if EARTH not in port)])
        sizes = np.array([len(group) for group in groups], np.int64)
        width = -(-int(sizes.max()) // LANES) * LANES
        members = np.full((len(groups), width), EARTH, np.int64)
        blocks, places = np.zeros((2, self.size + 1), np.int64)
        for block, group in enumerate(groups):
            members[block, : len(group)] = group
            blocks[group], places[group] = block, range(len(group))
        guards["block"] = blocks[np.maximum(guards["plus"], guards["minus"])]

        at = np.array(self._at, np.int64)
        (rows, columns), (conductance, storage) = at.T, np.array(self._values).T
        per_step = storage / step_s
        matrix = np.zeros((len(groups), width, width))
        entries = blocks[rows], places[rows], places[columns]
        np.add.at(matrix, entries, conductance + 1.5 * per_step)
        return Circuit(
            response=np.zeros_like(matrix),
            constant=np.zeros(self.size + 1),
            storage_at=at[storage != 0],
            storage_per_step=per_step[storage != 0],
            guards=guards,
            probes=probes,
            matrix=matrix,
            members=members,
            places=places,
            sizes=sizes,
            stale=np.ones(len(groups), np.int64),
            work=np.zeros((width, 2 * width)),
            vectors=np.zeros((4, self.size + LANES)),
        )

    def _groups(self, pairs: list[tuple[int, int]]) -> list[list[int]]:
        """The sets of unknowns that `pairs` tie together."""
        groups = [[k] for k in range(self.size)]
        for one, other in pairs:
            if groups[one] is not groups[other]:
                kept, merged = sorted((groups[one], groups[other]), key=len, reverse=True)
                kept += merged
                for k in merged:
                    groups[k] = kept
        return [sorted(group) for k, group in enumerate(groups) if group[0] == k]
