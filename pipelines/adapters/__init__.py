"""Adapters put each kind of data through a chain. `registry.py` lists them."""
