"""project and reference-points."""

from typing import Annotated

import typer

import msm_jax as msm
from msm_jax.cli.analyses import Into, SourceArgument, by_name, destination, open_source, present, save
from msm_jax.cli.shared import Changes, Device, Report, Seed
from msm_jax.errors import InputError

Words = list[str] | None
BY_FLEET = "FLEET=X,Y,..."


def _rules(entries: Words) -> dict[str, dict[str, float]] | None:
    rules = by_name("--rule", entries) or {}
    if any(len(values) not in (2, 3) for values in rules.values()):
        raise InputError("--rule needs FLEET=F,TRIGGER or FLEET=F,TRIGGER,LIMIT, as in trawl=0.2,900000,300000.")
    return {name: dict(zip(("f", "trigger", "limit"), values, strict=False)) for name, values in rules.items()} or None


def project(
    source: SourceArgument,
    years: Annotated[int, typer.Option(help="How many years ahead.")] = 10,
    f_multiplier: Annotated[Words, typer.Option(metavar=BY_FLEET, help="Multiples of the last year's F.")] = None,
    f: Annotated[Words, typer.Option("--f", metavar=BY_FLEET, help="F itself, on fully selected fish.")] = None,
    catch: Annotated[Words, typer.Option(metavar=BY_FLEET, help="Catches in tonnes.")] = None,
    rule: Annotated[
        Words,
        typer.Option(metavar="FLEET=F,TRIGGER,LIMIT", help="F falls to 0 as SSB falls from TRIGGER to LIMIT tonnes."),
    ] = None,
    draws: Annotated[int, typer.Option(help="Futures to draw; 0 gives one, with no uncertainty.")] = 500,
    seed: Seed = 0,
    out: Into = None,
    changes: Changes = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Forecast every species together, and show what fishing each does to the others.

    Repeat an option for each fleet, or leave out FLEET= for all. Values run by year, and the last one holds.
    """
    opened, folder = open_source(source, changes), destination(source, out, changes)
    result = msm.project(
        opened,
        years=years,
        f_multiplier=by_name("--f-multiplier", f_multiplier),
        f=by_name("--f", f),
        catch=by_name("--catch", catch),
        rule=_rules(rule),
        draws=draws,
        seed=seed,
        device=device,
    )
    save(result, folder, report)
    present(result, "project", folder, report, ["projection", "indirect_effects"])


def reference_points(
    source: SourceArgument,
    spr: Annotated[float, typer.Option(help="The share of unfished spawners per recruit to keep.")] = 0.4,
    floor: Annotated[float, typer.Option(help="At the joint maximum, each stock's least share of unfished.")] = 0.2,
    price: Annotated[Words, typer.Option(metavar="SPECIES=X", help="Maximise value, not yield; repeatable.")] = None,
    max_f: Annotated[float, typer.Option(help="The highest F to consider.")] = 3.0,
    out: Into = None,
    changes: Changes = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Find unfished biomass, F at an SPR, MSY and the joint maximum, with predation."""
    named = by_name("--price", price) or {}
    if any(not name or len(values) != 1 for name, values in named.items()):
        raise InputError("--price needs a species and one number, as in hake=1200.")
    opened, folder = open_source(source, changes), destination(source, out, changes)
    prices = {name: values[0] for name, values in named.items()}
    result = msm.reference_points(opened, spr=spr, floor=floor, prices=prices, max_f=max_f, device=device)
    save(result, folder, report)
    present(result, "reference_points", folder, report, ["reference_points"])


VERBS = {"project": project, "reference-points": reference_points}
