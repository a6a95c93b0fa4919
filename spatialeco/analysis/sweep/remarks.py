"""Keeping the warnings of many runs readable."""

import re


def gist(warning: str) -> str:
    """Without its numbers, so that the same warning from different points is given once."""
    return re.sub(r"(?<![\w.])-?\d[\d.e+-]*", "", warning)
