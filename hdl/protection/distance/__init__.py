"""The least-squares distance element."""
