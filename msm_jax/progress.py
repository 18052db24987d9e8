"""Progress bars, drawn only where a person is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn


@contextmanager
def progress_bar(label: str, total: int | None = None, *, show: bool = True) -> Iterator[Callable[..., None]]:
    """Yield a function that takes `advance=` or `description=`. Without a total the bar only shows activity."""
    console = Console(stderr=True, force_jupyter=False)
    counter = [] if total is None else [BarColumn(), MofNCompleteColumn()]
    columns = [SpinnerColumn(), TextColumn("{task.description}", markup=False), *counter, TimeElapsedColumn()]
    with Progress(*columns, console=console, transient=True, disable=not (show and console.is_terminal)) as bar:
        yield partial(bar.update, bar.add_task(label, total=total))
