"""The test statistics and their null distributions."""
