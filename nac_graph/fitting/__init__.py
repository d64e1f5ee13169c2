"""Block models fitted to given labels, and draws from their rates."""
