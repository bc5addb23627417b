"""The selector and the elements."""
