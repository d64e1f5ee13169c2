"""How much of the structure each attribute explains. Start at `shares.py`."""
