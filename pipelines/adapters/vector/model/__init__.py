"""Layers, fields and batches of features, whatever their format."""
