"""The methods of datum and height changes, one to a file, and the catalogue entry that each is made from."""
