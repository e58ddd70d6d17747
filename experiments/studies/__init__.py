"""One script a study. Each uses only the public API, so a copy runs anywhere."""
