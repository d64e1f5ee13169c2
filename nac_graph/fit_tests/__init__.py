"""The methods, their statistics, and the null laws of those."""
