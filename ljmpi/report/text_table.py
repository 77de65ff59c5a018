"""Plain aligned columns, which survive a log file and never drop a digit to fit."""

from collections.abc import Collection, Sequence


def text_table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[str] = ()
) -> str:
    """Columns named in `left` align left. Columns with nothing in them are left out."""
    columns = []
    for k, heading in enumerate(headings):
        cells = [heading, *(row[k] for row in rows)]
        if any(cells[1:]) or not rows:
            align = str.ljust if heading in left else str.rjust
            width = max(map(len, cells))
            columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def percent(rate: float) -> str:
    return f"{100 * rate:.3g}%"


def signed_gap(gap: float, tolerance: float) -> str:
    return "0" if abs(gap) <= tolerance else f"{gap:+.6f}"


def rate_with_interval(rate: float, low: float, high: float) -> str:
    return f"{percent(rate)} ({percent(low)[:-1]}-{percent(high)})"


def three_digits(number: float) -> str:
    """0.0123, 12.3, 12.3k, 1.23M."""
    rounded = float(f"{number:.3g}")
    for scale, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if rounded >= scale:
            return f"{rounded / scale:g}{prefix}"
    return f"{rounded:g}"


def printable(text: str) -> str:
    """Spell out control characters and undecodable bytes, which file names may hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
