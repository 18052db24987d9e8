"""project."""

from typing import TYPE_CHECKING, Annotated

import typer

import msm_jax as msm
from msm_jax.cli.analyses import Into, SourceArgument, destination, open_source, present, save
from msm_jax.cli.number_lists import by_name, doubts
from msm_jax.cli.shared import Changes, Device, Report, Seed
from msm_jax.errors import InputError

if TYPE_CHECKING:
    from msm_jax.result import Result

Words = list[str] | None
BY_FLEET = "FLEET=X,Y,..."


def _rules(option: str, entries: Words, f: str) -> dict[str, dict[str, float]]:
    rules = by_name(option, entries) or {}
    if any(len(values) not in (2, 3) for values in rules.values()):
        raise InputError(f"{option} needs NAME=F,TRIGGER or NAME=F,TRIGGER,LIMIT, as in hake=0.2,900000,300000.")
    return {name: dict(zip((f, "trigger", "limit"), values, strict=False)) for name, values in rules.items()}


def _note(result: "Result", analysis: str, warnings: list[str]) -> None:
    """Doubts about the command line are kept with the analysis, so that its report has them too."""
    if facts := result.summary.get("analyses", {}).get(analysis):
        facts["warnings"] += warnings
        result.summary["warnings"] += warnings


def project(
    source: SourceArgument,
    years: Annotated[int, typer.Option(help="How many years ahead.")] = 10,
    f_multiplier: Annotated[Words, typer.Option(metavar=BY_FLEET, help="Multiples of the last year's F.")] = None,
    f: Annotated[Words, typer.Option("--f", metavar=BY_FLEET, help="F itself, on fully selected fish.")] = None,
    annual_f: Annotated[
        Words, typer.Option(metavar="SPECIES=X,Y,...", help="F as annual.csv and the report give it.")
    ] = None,
    catch: Annotated[Words, typer.Option(metavar=BY_FLEET, help="Catches in tonnes.")] = None,
    rule: Annotated[
        Words,
        typer.Option(metavar="FLEET=F,TRIGGER,LIMIT", help="F falls to 0 as SSB falls from TRIGGER to LIMIT tonnes."),
    ] = None,
    annual_rule: Annotated[
        Words, typer.Option(metavar="SPECIES=F,TRIGGER,LIMIT", help="The same, with F as annual.csv gives it.")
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
    rules, annual_rules = _rules("--rule", rule, "f"), _rules("--annual-rule", annual_rule, "annual_f")
    if rules.keys() & annual_rules.keys():
        raise InputError("--rule and --annual-rule are given for the same fishery. Keep one.")
    rates = {"--f-multiplier": f_multiplier, "--f": f, "--annual-f": annual_f}
    lists = rates | {"--catch": catch, "--rule": rule, "--annual-rule": annual_rule}
    doubtful = [text for name, given in lists.items() for text in doubts(name, given, amounts=name not in rates)]
    opened, folder = open_source(source, changes), destination(source, out, changes)
    result = msm.project(
        opened,
        years=years,
        f_multiplier=by_name("--f-multiplier", f_multiplier),
        f=by_name("--f", f),
        catch=by_name("--catch", catch),
        annual_f=by_name("--annual-f", annual_f),
        rule=rules | annual_rules or None,
        draws=draws,
        seed=seed,
        device=device,
    )
    _note(result, "project", doubtful)
    save(result, folder, report)
    present(result, "project", folder, report, ["plan", "projection", "projected_recruits", "indirect_effects"])


VERBS = {"project": project}
