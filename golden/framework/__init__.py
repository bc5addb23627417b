"""How a block is declared and wired. Nothing here knows a particular block."""
