"""Whatever turns a user's thing into ours."""
