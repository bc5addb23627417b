"""The check that voltage and current tell one story."""
