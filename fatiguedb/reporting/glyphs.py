"""The fonts that ship with our dependencies, and text that they can print."""

import unicodedata
from functools import cache
from pathlib import Path


def font_file(name: str = "DejaVuSans") -> Path:
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")


@cache
def _covered() -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    characters = map(chr, FT2Font(str(font_file())).get_charmap())
    # Control, private and invisible characters are barred from PDF/A, or could reorder what a reader sees.
    return frozenset(each for each in characters if unicodedata.category(each)[0] != "C") - {"\ufffd"} | {
        "\n"
    }


def printable(text: str) -> str:
    """The text, with each character that the fonts lack spelled out, as in "[U+94A2]"."""
    text = text.replace("\r\n", "\n").replace("\t", " ")
    covered = _covered()
    if covered.issuperset(text):
        return text
    return "".join(each if each in covered else f"[U+{ord(each):04X}]" for each in text)
