"""What Jupyter shows for a run, a list of runs or a minimum: a table, and structures that turn."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.report.html import cards
from ljmpi.report.statistics.collection import gather
from ljmpi.report.statistics.evidence import evidence
from ljmpi.report.statistics.isomers import with_isomer_lists
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.tables.catalogue import table
from ljmpi.report.tables.naming import SHAPE_COLUMNS, system_table
from ljmpi.report.tables.sizes import COLUMNS, energy_fields
from ljmpi.report.tables.table import Table
from ljmpi.systems.minima import Minimum
from ljmpi.systems.run import Run

# A notebook keeps all that it shows, and shows it unasked.
MOST_ROWS, MOST_SYSTEMS, MOST_CARDS, CARDS_OF_ONE_SYSTEM = 20, 50, 12, 3


def html(shown: Run | Minimum | Iterable[Run]) -> str:
    """A table and a viewer of structures, as HTML. Without the analysis extra, only the table."""
    if isinstance(shown, Minimum):
        return _minimum_table(shown).html() + _frame(lambda: [cards.card(shown)])
    runs = [shown] if isinstance(shown, Run) else list(shown)
    if not runs:
        return "<p>No runs</p>"
    by_system = grouped(gather(runs), lambda run: run.system)
    groups = list(by_system.values())[:MOST_SYSTEMS]
    if len(groups) > 1:
        text = table([run for group in groups for run in group], "sizes").html()
    elif with_isomer_lists(runs):
        text = table(runs, "isomers", count=MOST_ROWS).html()
    else:
        text = table(runs, "runs").html(MOST_ROWS)
    if len(groups) < len(by_system):
        text += f"<p>The first {len(groups)} of {len(by_system):,}: to_pandas gives them all.</p>"
    count = CARDS_OF_ONE_SYSTEM if len(groups) == 1 else 1
    return text + _frame(lambda: list(_cards(groups[:MOST_CARDS], count)))


def _cards(by_system: Iterable[Sequence[Run]], count: int) -> Iterator[cards.Card]:
    for runs in by_system:
        if found := evidence(runs):
            yield from cards.system_cards(found, runs, count)


def _minimum_table(minimum: Minimum) -> Table:
    record = energy_fields(minimum.system, minimum.energy) | shape_fields(minimum)
    columns = {name: COLUMNS[name] for name in ("energy", "E/N", *SHAPE_COLUMNS)}
    return system_table("Minimum", [(minimum.system, record)], columns)


def _frame(make_cards: Callable[[], list[cards.Card]]) -> str:
    """A frame of its own keeps the viewer's script and styles apart from the notebook's."""
    try:
        found = make_cards()
        page = cards.render("notebook.html", found)
    except InputError as error:
        return f"<p>No picture: {escape(str(error))}</p>"
    if not found:
        return ""
    return (
        '<iframe title="Structures" sandbox="allow-scripts allow-downloads" '
        f'style="width: 100%; height: 500px; border: 0" srcdoc="{escape(page)}"></iframe>'
    )
