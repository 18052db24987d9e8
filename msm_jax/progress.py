"""Progress bars, drawn only where a person is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

_remarked: ContextVar[set[str] | None] = ContextVar("remarked", default=None)


@contextmanager
def progress_bar(label: str, total: int | None = None, *, show: bool = True) -> Iterator[Callable[..., None]]:
    """Yield a function that takes `advance=` or `description=`. Without a total the bar only shows activity."""
    console = Console(stderr=True)
    # A notebook can redraw a bar only as a widget.
    watched = bool(find_spec("ipywidgets")) if console.is_jupyter else sys.stderr.isatty()
    counter = [] if total is None else [BarColumn(), MofNCompleteColumn()]
    columns = [SpinnerColumn(), TextColumn("{task.description}", markup=False), *counter, TimeElapsedColumn()]
    with Progress(*columns, console=console, transient=True, disable=not (show and watched)) as bar:
        yield partial(bar.update, bar.add_task(label, total=total))


def tell(text: str, show: bool = True) -> None:
    """A line about the run itself, which unlike a bar also reaches a log."""
    if show:
        Console(stderr=True, soft_wrap=True).print(text, markup=False, highlight=False)


@contextmanager
def with_remarks() -> Iterator[None]:
    token = _remarked.set(set())
    try:
        yield
    finally:
        _remarked.reset(token)


def remark(text: str, show: bool = True) -> None:
    """A line that suits a command's log but would clutter a notebook. It is told once, and only `with_remarks`."""
    if show and (said := _remarked.get()) is not None and text not in said:
        said.add(text)
        tell(text)
