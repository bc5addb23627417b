"""Fault campaigns: many cases through the relay, scored for each element."""
