"""Estimating Helmert parameters by least squares."""
