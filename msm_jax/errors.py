"""What the user is told when input cannot be used."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

MOST_PROBLEMS_SHOWN = 100


@dataclass(frozen=True)
class Problem:
    """One fault in the input, and where it is."""

    cause: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.cause}" if where else self.cause


class InputError(ValueError):
    """A study, result or option that cannot be used. `problems` lists every fault found."""

    # Doubts that came to light beside the problems.
    warnings: tuple[str, ...] = ()

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - MOST_PROBLEMS_SHOWN} more")
        return "\n".join(lines)

    def _render_traceback_(self) -> list[str]:
        """Jupyter shows this in place of a traceback."""
        return [f"InputError: {self}"]


def nearest(word: str, choices: Iterable[str], likeness: float = 0.5) -> str | None:
    """The choice most like `word`, in any letter case, if one is close."""
    folded = {choice.casefold(): choice for choice in choices}
    found = get_close_matches(word[:200].casefold(), folded, n=1, cutoff=likeness)
    return folded[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them all."""
    options = sorted(choices)
    if near := nearest(word, options):
        return f"Did you mean '{near}'?"
    return f"Choose from: {', '.join(options)}." if options else "There is none to choose from."


def listed(items: Iterable[object], most: int = 8) -> str:
    """Items joined for a message, cut short when they are many."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
