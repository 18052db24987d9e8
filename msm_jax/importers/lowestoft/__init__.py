"""The Lowestoft files of ICES, as VPA, XSA, SAM and FLR use them. `stock` reads them, and `vpa` makes a study."""

from msm_jax.importers import Imported, Request
from msm_jax.importers.lowestoft.stock import read_stock
from msm_jax.importers.lowestoft.vpa import as_vpa


def convert(request: Request) -> Imported:
    """The source is the folder, or any file in it, such as the index file."""
    study, notes = as_vpa(read_stock(request.sources[0]))
    return Imported(study.replace(request.changes) if request.changes else study, notes)
