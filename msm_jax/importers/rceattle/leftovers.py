"""Whatever a workbook holds that no version of Rceattle is known to write."""

from msm_jax.importers.rceattle.names import KNOWN, REMARK, code_of, fold, key
from msm_jax.importers.rceattle.records import Place, Record
from msm_jax.importers.rceattle.translation import Translation


def _in_force(to: Translation, sheet: str) -> list[Record]:
    if sheet == "fleet_control":
        return [fleet.control for fleet in to.fleets]
    return to.book.sheets[sheet][: len(to.stocks) if sheet.endswith("control") else None]


def _meaning(record: Record, place: Place) -> str:
    code = code_of(place.name, text := record.text(place))
    return text if code is None else str(code)


def name_leftovers(to: Translation) -> None:
    for name in to.book.others:
        if not REMARK.fullmatch(fold(name)):
            to.note(f"The sheet {name} is not carried over. Rceattle fits nothing of it under the codes that are.")
    for sheet in (sheet for sheet in to.book.sheets if sheet != "env_data"):
        records, known = _in_force(to, sheet), {key(name) for name in KNOWN[sheet]}
        for name, places in records[0].header.places.items() if records else ():
            filled = [(record, place) for place in places for record in records if record.text(place)]
            if filled and name.endswith("header)"):
                to.note("these cells have no heading, so they are passed over.", *filled[0])
            elif filled and name not in known and not REMARK.fullmatch(name):
                to.lose(*filled[0], "this is not known, and may change the model.", "It is passed over.")
            elif len(places) > 1 and name in known:
                _refuse_conflicts(to, records, places)


def _refuse_conflicts(to: Translation, records: list[Record], places: list[Place]) -> None:
    for record in records:
        if len({_meaning(record, place) for place in places} - {""}) > 1:
            cause = f"this and {places[0].name} name the same thing, yet differ; keep one."
            to.problems.append(record.problem(cause, places[-1]))
