"""SMS's files. Each is one stream of numbers, in which line breaks and comments mean nothing."""

import math
import re
from pathlib import Path

import numpy as np

from msm_jax.errors import InputError, Problem
from msm_jax.sheets.files.cells import read_text

END_MARK = -999


class Stream:
    def __init__(self, path: Path) -> None:
        self.path, self.position = path, 0
        lines = (line.partition("#")[0].split() for line in re.split(r"\r\n?|\n", read_text(path).replace("\x1a", "")))
        self.words, self.rows = list[str](), list[int]()
        for row, words in enumerate(lines, 1):
            self.words += words
            self.rows += [row] * len(words)

    def problem(self, cause: str, position: int | None = None) -> Problem:
        return Problem(cause, str(self.path), None if position is None else self.rows[position])

    def texts(self, count: int, meaning: str) -> list[str]:
        if not 0 <= count <= (left := len(self.words) - self.position):
            raise InputError(
                self.problem(f"the file ends too soon: {meaning} needs {count} values, and {left} are left.")
            )
        self.position += count
        return self.words[self.position - count : self.position]

    def _parsed(self, words: list[str], positions: np.ndarray, meaning: str, *, whole: bool) -> np.ndarray:
        values = np.array([_number(word) for word in words])
        for at in np.flatnonzero(~np.isfinite(values) | (whole & ((values != np.round(values)) | (abs(values) > 1e9))))[
            :1
        ]:
            hint = " Decimals need a point, and numbers a space between them." * ("," in words[at] or ";" in words[at])
            cause = f"expected a {'whole ' * whole}number for {meaning}, and found '{words[at][:30]}'.{hint}"
            raise InputError(self.problem(cause, positions[at]))
        return values.astype(int) if whole else values

    def numbers(self, meaning: str, *shape: int, whole: bool = False) -> np.ndarray:
        """The next numbers, with the last index running fastest."""
        first, words = (
            self.position,
            self.texts(math.prod(map(int, shape)) if min(shape, default=0) >= 0 else -1, meaning),
        )
        return self._parsed(words, first + np.arange(len(words)), meaning, whole=whole).reshape(shape)

    def tree_level(self, meaning: str, rows: int, width: int = 3) -> np.ndarray:
        """A table whose rows start with a label and the first and last of its children. Any more may be text."""
        first, words = self.position, self.texts(int(rows) * width, meaning)
        kept = np.flatnonzero(np.arange(len(words)) % width < 3)
        return self._parsed([words[at] for at in kept], first + kept, meaning, whole=True).reshape(-1, 3)

    @property
    def numbers_left(self) -> int:
        """Before the closing mark, any text or the end."""
        left = (_number(word) for word in self.words[self.position :])
        return next(
            (at for at, x in enumerate(left) if x == END_MARK or math.isnan(x)), len(self.words) - self.position
        )


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


class Run:
    """A run's folder. SMS ignores the case of file names, and whatever files it does not ask for."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.notes = folder, list[str]()
        self._files: dict[str, list[Path]] = {}
        for path in sorted(folder.iterdir()):
            if path.is_file():
                self._files.setdefault(path.name.casefold(), []).append(path)

    def has(self, name: str) -> bool:
        return name.casefold() in self._files

    def stream(self, name: str) -> Stream:
        if not self.has(name):
            raise InputError(Problem("this run's options need this file, and it is missing.", str(self.folder / name)))
        first, *others = self._files[name.casefold()]
        stream = Stream(first)
        for other in others:
            if Stream(other).words != stream.words:
                raise InputError(
                    stream.problem(f"{other.name} has the same name to SMS, and other contents; keep one.")
                )
        return stream

    def close(self, stream: Stream, *, strict: bool = True) -> None:
        """Numbers too many before a closing mark, or too few, would shift every later one to the wrong place."""
        if (
            stream.position
            and _number(stream.words[stream.position - 1]) == END_MARK
            and (stream.position == len(stream.words) or _number(stream.words[stream.position]) != END_MARK)
        ):
            raise InputError(stream.problem("a number is missing before the closing -999.", stream.position - 1))
        if left := stream.numbers_left:
            after = stream.words[stream.position + left :][:1]
            if strict and after and _number(after[0]) == END_MARK:
                cause = f"there are {left} numbers more before the closing -999 than the run's options call for."
                raise InputError(stream.problem(cause, stream.position))
            self.notes.append(f"{stream.path.name} has {left} numbers more than SMS reads; they are left out.")

    def array(self, name: str, *shape: int, strict: bool = True) -> np.ndarray:
        stream = self.stream(name)
        values = stream.numbers(f"its {' x '.join(map(str, shape))} table", *shape)
        self.close(stream, strict=strict)
        return values

    def names(self, name: str, count: int, taken: tuple[str, ...] = ()) -> list[str]:
        """Without their padding or the marks that a study reserves, and made distinct."""
        names: list[str] = []
        for word in self.stream(name).texts(count, "its list of names"):
            plain = re.sub(r"[_.\[\]/\\,\"]+", "_", word).strip("_") or "unnamed"
            used = {x.casefold() for x in (*names, *taken, "other")}
            names.append(
                next(x for n in range(1, count + 3) if (x := plain + f"_{n}" * (n > 1)).casefold() not in used)
            )
        return names
