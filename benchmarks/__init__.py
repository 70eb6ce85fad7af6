"""Benchmarks. Each makes its own synthetic input; docs/performance.md has the method and the figures."""
