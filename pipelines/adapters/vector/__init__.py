"""Vector files: features stream through the chain in batches, as WKB, so that curves and M survive."""
