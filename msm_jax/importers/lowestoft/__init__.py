"""The Lowestoft files of ICES, as VPA, XSA, SAM and FLR use them. `stock` reads them, and `vpa` makes a study."""

from pathlib import Path

from msm_jax.importers import Imported
from msm_jax.importers.lowestoft.stock import read_stock
from msm_jax.importers.lowestoft.vpa import as_vpa


def convert(path: Path) -> Imported:
    """`path` is the folder, or any file in it, such as the index file."""
    return as_vpa(read_stock(path))
