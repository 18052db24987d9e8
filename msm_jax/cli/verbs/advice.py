"""project."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import msm_jax as msm
from msm_jax.cli.advice_options import AverageYears, Recruits, RecruitYears, assumptions, words_by_name
from msm_jax.cli.analyses import Into, SourceArgument, destination, open_source, present, save
from msm_jax.cli.number_lists import by_name, doubts
from msm_jax.cli.shared import Changes, Device, Report, Seed
from msm_jax.errors import InputError

if TYPE_CHECKING:
    from msm_jax.result import Result

Words = list[str] | None
BY_FLEET = "FLEET=X,Y,..."
PANELS = {
    "project": ["plan", "projection", "projected_recruits", "projection_basis", "indirect_effects"],
    "catch_options": ["catch_options", "catch_options_plan", "catch_options_basis"],
}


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
    context: typer.Context,
    source: SourceArgument,
    years: Annotated[int, typer.Option(help="How many years ahead. Catch options end with their last row.")] = 10,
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
    plans: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Catch options: a table of option, fleet, year, target, value.")
    ] = None,
    ices_table: Annotated[
        bool, typer.Option("--ices-table", help="The usual ICES catch options, with no file.")
    ] = False,
    intermediate_catch: Annotated[
        Words, typer.Option(metavar="FLEET=T", help="For catch options: the catch of the first year without data.")
    ] = None,
    limit: Annotated[
        Words, typer.Option(metavar="SPECIES=T", help="For catch options: the SSB whose risk is given, if not Blim.")
    ] = None,
    meet: Annotated[
        str, typer.Option(metavar="each|median", help="Meet the options' targets in each draw, or in their median.")
    ] = "each",
    average_years: AverageYears = None,
    recruits: Recruits = None,
    recruit_years: RecruitYears = None,
    name: Annotated[str | None, typer.Option(help="Keep this forecast beside those of other names.")] = None,
    draws: Annotated[int, typer.Option(help="Futures to draw; 0 gives one, with no uncertainty.")] = 500,
    seed: Seed = 0,
    out: Into = None,
    changes: Changes = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Forecast every species together, under one plan or as a table of catch options.

    Repeat an option for each fleet, or leave out FLEET= for all. Values run by year, and the last one holds.
    """
    from msm_jax.results.named_runs import runs_of, with_name

    rules, annual_rules = _rules("--rule", rule, "f"), _rules("--annual-rule", annual_rule, "annual_f")
    if rules.keys() & annual_rules.keys():
        raise InputError("--rule and --annual-rule are given for the same fishery. Keep one.")
    rates = {"--f-multiplier": f_multiplier, "--f": f, "--annual-f": annual_f}
    lists = rates | {"--catch": catch, "--rule": rule, "--annual-rule": annual_rule}
    doubtful = [text for flag, given in lists.items() for text in doubts(flag, given, amounts=flag not in rates)]
    chosen: dict[str, Any] = assumptions(average_years, recruits, recruit_years) | {"meet": meet}
    if getattr(context.get_parameter_source("years"), "name", "") != "DEFAULT":
        chosen["years"] = years
    opened, folder = open_source(source, changes), destination(source, out, changes)
    result = msm.project(
        opened,
        f_multiplier=by_name("--f-multiplier", f_multiplier),
        f=by_name("--f", f),
        catch=by_name("--catch", catch),
        annual_f=by_name("--annual-f", annual_f),
        rule=rules | annual_rules or None,
        plans=plans,
        ices_table=ices_table,
        intermediate_catch=words_by_name("--intermediate-catch", intermediate_catch),
        limit=words_by_name("--limit", limit),
        name=name,
        draws=draws,
        seed=seed,
        device=device,
        **chosen,
    )
    analysis = "catch_options" if plans or ices_table else "project"
    _note(result, with_name(analysis, name), doubtful)
    save(result, folder, report)
    present(runs_of(result, analysis).get(name or "", result), analysis, folder, report, PANELS[analysis])


VERBS = {"project": project}
