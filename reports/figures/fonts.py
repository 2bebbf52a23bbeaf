"""Which fonts a figure's text needs."""

import contextlib
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

FONT = "DejaVu Sans"
BUNDLED_FONTS = str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")


@cache
def fonts_for(text: str) -> tuple[list[str], str]:
    """Font families that cover the text, and the characters that no installed font has."""
    missing = {character for character in text if character.isprintable()}
    missing -= _characters(font_manager.findfont(FONT))
    families = [FONT]
    # Matplotlib's cached list may be older than a font that was installed to mend this.
    installed = font_manager.findSystemFonts() if missing else []
    for path in sorted(installed, key=lambda path: ("Regular" not in path, path)):
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            if missing and (covered := missing & _characters(path)):
                font_manager.fontManager.addfont(path)
                families.append(font_manager.get_font(path).family_name)
                missing -= covered
    return families, "".join(sorted(missing))


@cache
def _characters(path: str) -> set[str]:
    return set(map(chr, font_manager.get_font(path).get_charmap()))
