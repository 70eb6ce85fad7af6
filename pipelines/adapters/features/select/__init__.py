"""The features that each item of a mapping takes, before they move: chosen, split and merged."""
