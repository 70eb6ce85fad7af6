"""The values that the layers exchange: the plan, an adapter's outcome, and the lineage."""
