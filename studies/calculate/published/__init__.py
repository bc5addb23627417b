"""Each paper's own setting procedure, with nothing added."""
