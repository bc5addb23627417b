"""Scheme, trips, reclosing, breaker failure, location and the recorder."""
