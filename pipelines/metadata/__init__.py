"""What is written about an output: lineage, accuracy, the ISO record and the report."""
