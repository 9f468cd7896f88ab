"""`--plot FILE` and `--plot-kind KIND`, for every command that can draw its result."""

import argparse
import io
import os
from typing import Any

from gifam.cli.output import check_folder
from gifam.errors import InputError

# Without a date, the same plot gives the same bytes.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_FORMATS = ("pdf", "png", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def add_plot_arguments(parser: argparse.ArgumentParser, kinds: str) -> None:
    """`kinds` is the help for --plot-kind, such as "cdf (the default), pdf or qq"."""
    group = parser.add_argument_group("plot")
    group.add_argument("--plot", metavar="FILE", help="draw the result in a .pdf, .png or .svg file")
    group.add_argument("--plot-kind", metavar="KIND", help=kinds)


def check_plot(args: argparse.Namespace, class_name: str | None = None) -> None:
    """Refuse a plot that could not be written, before the work is done. `class_name` is the result's."""
    if args.plot is None:
        if args.plot_kind is not None:
            raise InputError("--plot-kind goes with --plot FILE.")
        return
    from gifam.report.plotting import check_kind, require_matplotlib

    _format(args.plot)
    check_folder(args.plot)
    require_matplotlib()
    if class_name is not None:
        check_kind(class_name, args.plot_kind)


def write_plot(args: argparse.Namespace, result: Any, **options: Any) -> None:
    """Draw `result` in the file of --plot, if there is one. The file is never left half-written."""
    check_plot(args)
    if args.plot is None:
        return
    import matplotlib
    import numpy as np

    from gifam.data.documents import write_atomically
    from gifam.report.plotting import draw

    figure = np.ravel(draw(result, args.plot_kind, None, options, pyplot=False))[0].figure
    content, kind = io.BytesIO(), _format(args.plot)
    # Journals refuse Type 3 fonts, which are Matplotlib's default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "gifam"}):
        figure.savefig(content, format=kind, dpi=300, metadata=_METADATA.get(kind))
    write_atomically(args.plot, content.getvalue())


def _format(path: str) -> str:
    ending = os.path.splitext(path)[1][1:].lower()
    if ending not in _FORMATS:
        raise InputError(
            f"--plot takes a file whose name ends in .{', .'.join(_FORMATS[:-1])} or .{_FORMATS[-1]}, not "
            f"{path!r}. The kind of plot is chosen with --plot-kind."
        )
    return ending
