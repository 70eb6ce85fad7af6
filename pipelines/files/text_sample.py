"""A piece of a text to show in a message about its encoding."""

import re


def word_at(text: str, place: int) -> str:
    """The word or the cell around a place."""
    before, after = text[max(place - 20, 0) : place], text[place + 1 : place + 20]
    return re.split(r"[\s;,|]", before)[-1] + text[place] + re.split(r"[\s;|]|,(?!\d)", after)[0]
