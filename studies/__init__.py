"""Setting calculation, replay, campaigns, word lengths and reports."""
