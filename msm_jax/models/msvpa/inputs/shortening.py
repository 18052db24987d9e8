"""A VPA as it stood in an earlier year."""

import pandas as pd

from msm_jax.study.study import Study


def shortened(study: Study, last_year: int) -> Study:
    """A VPA works back from its last year, so it really is shortened.

    Any terminal F given for the last year moves with that year; survivors do not, since they are numbers of later fish.
    """
    table, tables = study.tables.get("terminal_f", pd.DataFrame()), {}
    if "year" in table and "f" in table:
        final = table[(table["year"] == study.years[-1]).fillna(False) & table["f"].notna()].assign(year=last_year)
        replaced = (table["year"] == last_year).fillna(False) & table["species"].isin(final["species"])
        tables["terminal_f"] = pd.concat([table[~replaced], final])
    return study.replace({"years": [study.years[0], last_year]}, tables=tables)
