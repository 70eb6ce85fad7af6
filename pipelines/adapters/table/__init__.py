"""Tables of points: delimited text, workbooks and point layers in; text and point layers out."""
