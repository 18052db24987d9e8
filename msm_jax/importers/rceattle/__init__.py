"""An Rceattle workbook, in its current or its older sheet layout, as a `catch_at_age` study."""

from msm_jax.errors import InputError, Problem
from msm_jax.importers import Imported, Request
from msm_jax.importers.rceattle.feeding import add_feeding
from msm_jax.importers.rceattle.fleets import add_fleets
from msm_jax.importers.rceattle.species import add_species
from msm_jax.importers.rceattle.translation import Translation
from msm_jax.importers.rceattle.workbook import Workbook

NOT_IN_A_WORKBOOK = (
    "A workbook does not hold the arguments of Rceattle's fit_mod. The study takes mean recruitment, a fixed M1 and a "
    "first year that deviates from an unfished equilibrium. Random effects are not carried over: deviations are "
    "penalised, and msm-jax sample integrates over them."
)
UNITS = (
    "Numbers are read as thousands and weights as kg, so catches, indices and other food are tonnes. Rceattle's own "
    "examples are in those units, though its column notes say kg. If yours differ, set [units]."
)


def convert(request: Request) -> Imported:
    path = request.sources[0]
    translation = Translation(Workbook(path))
    for add in (add_species, add_fleets, add_feeding):
        add(translation)
        translation.stop_on_problems()
    translation.note_what_was_not_read()
    try:
        study = request.study(translation.settings, translation.tables())
    except InputError as failure:
        causes = (f"the study made from it fails a check, in {problem}" for problem in failure.problems)
        raise InputError(*(Problem(cause, str(path)) for cause in causes)) from None
    return Imported(study, list(dict.fromkeys([*translation.notes, NOT_IN_A_WORKBOOK, UNITS])))
