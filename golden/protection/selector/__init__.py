"""The selector: direction, persistence and poles of a first wave."""
