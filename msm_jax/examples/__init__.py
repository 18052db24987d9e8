"""The bundled studies, one folder each."""

from pathlib import Path


def example_folders() -> dict[str, Path]:
    return {toml.parent.name: toml.parent for toml in sorted(Path(__file__).parent.glob("*/study.toml"))}
