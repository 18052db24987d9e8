"""The tables of reference points over many draws of the parameters."""

import pandas as pd

LABELS = ("point", "fished", "species", "year", "quantity")


def _quantile(tables: list[pd.DataFrame], share: float, draws: int) -> pd.DataFrame:
    """Each cell's quantile over the draws that have it. It is blank unless most of them do."""
    labels = [name for name in LABELS if name in tables[0]]
    # The rows of a yield curve differ only in their order.
    stacked = pd.concat(table.assign(row=table.groupby(labels).cumcount().to_numpy()) for table in tables)
    cells = stacked.set_index([*labels, "row"]).astype(float).groupby([*labels, "row"], sort=False)
    return cells.quantile(share).where(cells.count() > draws / 2).reset_index()[tables[0].columns]


def over_draws(runs: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    by_name = {name: [run[name] for run in runs if name in run] for name in max(runs, key=len)}
    ends = {
        name: _quantile(by_name["reference_points"], share, len(runs)).set_index(["point", "species"]).stack()
        for name, share in (("estimate", 0.5), ("lower", 0.025), ("upper", 0.975))
    }
    intervals = pd.DataFrame(ends).rename_axis(["point", "species", "quantity"]).dropna().reset_index()
    medians = {name: _quantile(tables, 0.5, len(runs)) for name, tables in by_name.items()}
    return medians | {"reference_point_intervals": intervals.assign(method="draws")}
