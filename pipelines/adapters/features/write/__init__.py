"""Partitions of features as GML 3.2, and the file that they stream into."""
