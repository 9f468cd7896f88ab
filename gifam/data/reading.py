"""`read`: a `Sample` from a file as people keep it.

content -> decoding, workbooks -> lines -> lists, tables -> columns -> roles -> observations -> Sample
"""

from collections.abc import Mapping, Sequence
from typing import Literal

from gifam.data.decoding import Source, decoded, read_content, source_name
from gifam.data.delimiters import WHOLE_LINE, find_delimiter, is_one_column
from gifam.data.lists import is_list, read_list
from gifam.data.observations import build_sample, select_rows
from gifam.data.options import Options, checked_options, option, quoted
from gifam.data.roles import assign_roles
from gifam.data.sample import Sample
from gifam.data.tables import Table, content_lines, read_table
from gifam.data.workbooks import is_workbook, sheet_text
from gifam.errors import DataError


def read(
    path: Source,
    column: str | int | None = None,
    *,
    status: str | int | None = None,
    failed: str | int | Sequence[str | int] | None = None,
    counts: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    entry: str | int | None = None,
    removals: str | int | None = None,
    ignore: str | int | Sequence[str | int] | None = None,
    where: Mapping[str, object] | None = None,
    missing: Literal["error", "skip"] = "error",
    layout: Literal["table", "list"] | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Sample:
    """Read lifetimes from CSV, TSV, xlsx, a bare column or a pasted list.

    The form of the file and the roles of its columns are detected. Where a file could be read in two ways,
    the error names the option that settles it. A column is given by its name, or by its position from 1.

    Parameters
    ----------
    path : str, path or open file
        "-" is standard input.
    column : str or int, optional
        The column of times. ``12+`` and ``>12`` are right-censored, and ``<12`` is left-censored.
    status : str or int, optional
        The column of 1/0, failed/censored, F/S or true/false.
    failed : str, int or a list of them, optional
        The statuses that mean a failure. Every other one is then right-censored.
    counts, entry : str or int, optional
        The columns of the number of units in each row, and of the age at which they came under observation.
    lower, upper : str or int, optional
        The columns of interval ends, in place of `column`. An empty cell is an open end.
    removals : str or int, optional
        The column of the number of working units withdrawn at each time (progressive censoring).
    ignore : str, int or a list of them, optional
        Columns that have no role, whatever their names suggest.
    where : mapping, optional
        Read only the rows that have these values, as in ``{"group": "A"}``.
    missing : {"error", "skip"}
        What to do with a row that lacks a value.
    layout : {"table", "list"}, optional
        In a list, all the numbers are one sample, however many stand on a line.
    header : int, optional
        The line that names the columns, counted from 1. With 0 there is none.
    sheet : str or int, optional
        The sheet of a workbook, by name or by position from 1.
    decimal : {".", ","}, optional
        The decimal mark. The other one may group thousands.
    delimiter : str, optional
        The character between cells, or "tab", or "space" for any run of blanks.
    encoding : str, optional
        Such as "cp1251". Without it, text that is not Unicode is read as cp1252.

    Raises
    ------
    DataError
        If the file is ambiguous or has a bad cell. The message gives the line and its text.

    Examples
    --------
    >>> from io import StringIO
    >>> read(StringIO("Hours;Status\\n17,9;failed\\n28,9;failed\\n33;censored"))
    Sample(3 values: 2 exact, 1 right-censored)
    >>> read(StringIO("6, 6, 7, 9+, 10,\\n11+, 13."))
    Sample(7 values: 5 exact, 2 right-censored)
    """
    options = checked_options(locals())
    return read_described(read_content(path), source_name(path), options)[0]


def read_described(content: str | bytes, source: str, options: Options) -> tuple[Sample, str]:
    """The sample in `content`, and one line that says what was read and what was skipped."""
    notes: list[str] = []
    table = _table(content, source, options, notes)
    table = select_rows(table, options, notes)
    unused: list[str] = []
    roles = assign_roles(table, options, unused)
    sample = build_sample(table, roles, options, notes)
    ends = [table.label(roles.columns[role]) for role in ("column", "upper") if role in roles.columns]
    where = f", column{'s' * (len(ends) - 1)} {' to '.join(ends)}" if table.names != [""] else ""
    return sample, "; ".join([f"{table.source}{where}: {tally(sample)}", *notes, *unused])


def tally(sample: Sample) -> str:
    """Such as "23 values, 2 censored"."""
    kinds = {kind: count for kind, count in sample._tally.items() if count and kind != "exact"}
    text = f"{sample.n} value{'s' * (sample.n != 1)}, {sample.n_censored} censored"
    if kinds.keys() - {"right-censored"}:
        text += f" ({', '.join(f'{count} {kind}' for kind, count in kinds.items())})"
    return text


def _table(content: str | bytes, source: str, options: Options, notes: list[str]) -> Table:
    delimiter = options.delimiter
    if isinstance(content, bytes) and is_workbook(content):
        title, content = sheet_text(content, source, options, notes)
        source, delimiter = f"{source}, sheet {quoted(title)}", "\t"
    elif options.sheet is not None:
        raise DataError(f"{source} is not an xlsx workbook, so {option('sheet')} does not apply.")
    text = decoded(content, source, options.encoding, notes)
    lines, declared = content_lines(text, notes)
    delimiter = delimiter or declared
    layout = options.layout
    if layout != "list" and delimiter is None and is_one_column(lines, source, options):
        layout, delimiter = "table", WHOLE_LINE
    if layout is None and not (options.columns or options.where or options.ignore or options.header):
        layout = "list" if is_list(lines) else "table"
    if layout == "list":
        notes.append("read as one list")
        return read_list(lines, source, options, notes)
    table = read_table(lines, delimiter or find_delimiter(lines), source, options, notes)
    if not table.lines:
        return table
    above = text.split("\n", table.lines[0] - 1)[:-1]
    below = text.rsplit("\n", len(lines) - table.lines[-1])[1:]
    return table._replace(legend="\n".join(above + below))
