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
