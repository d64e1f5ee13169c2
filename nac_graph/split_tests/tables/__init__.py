"""The tests for a gap, a border between touching groups and a gradient among a table's rows."""
