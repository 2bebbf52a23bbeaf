"""Keep text in a CSV cell from being run as a spreadsheet formula."""

import re

# Text that already starts with apostrophes gets one more, so that the guard can be undone exactly.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def defused(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def restored(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
