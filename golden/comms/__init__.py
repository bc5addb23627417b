"""The link, the serial port and its bus master, and injection."""
