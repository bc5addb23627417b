"""HTML reports that work offline and share one look."""
