"""Files and point layers as sheets of text."""
