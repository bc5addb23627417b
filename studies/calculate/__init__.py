"""Settings from the physics of a line, one module a block."""
