"""Plain file handling: checksums, sidecars, locks and atomic moves."""
