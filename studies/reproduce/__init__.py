"""Each paper's own cases on its own grid, beside what it printed."""
