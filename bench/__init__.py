"""Measures ddsync beside its peers. README.md gives the methods."""
