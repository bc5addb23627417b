"""From ADC codes to modes and waves, and whether they can be believed."""
