"""The relay in Amaranth, with its registers, recorder and links."""
