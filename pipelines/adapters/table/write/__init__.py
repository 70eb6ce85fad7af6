"""Tables as text, or as point layers."""
