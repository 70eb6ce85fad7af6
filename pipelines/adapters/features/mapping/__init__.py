"""The feature types, and what a mapping says of each property."""
