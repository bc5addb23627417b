"""The line file and the fault simulator."""
