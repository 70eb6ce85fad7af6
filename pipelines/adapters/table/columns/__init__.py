"""What a sheet's columns mean, and their values as numbers."""
