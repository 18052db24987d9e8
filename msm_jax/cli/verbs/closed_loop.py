"""mse."""

from pathlib import Path
from typing import Annotated, Any

import typer

import msm_jax as msm
from msm_jax.cli.advice_options import Recruits, RecruitYears, assumptions
from msm_jax.cli.analyses import Into, Scheduler, SourceArgument, destination, open_source, run_batch
from msm_jax.cli.number_lists import doubts
from msm_jax.cli.shared import Changes, Device, Report, Seed, say
from msm_jax.errors import InputError

Words = list[str] | None
Number = float | None


def _values(option: str, entries: Words, most: int, example: str) -> dict[str, list[float | str]]:
    """NAME=X,Y entries by name. What is no number may be a reference point."""

    def value(word: str) -> float | str:
        try:
            return float(word)
        except ValueError:
            return word.strip()

    parts = [entry.rpartition("=") for entry in entries or ()]
    named = {name.strip(): [value(word) for word in words.split(",")] for name, _, words in parts}
    if len(named) < len(parts):
        raise InputError(f"{option} is given twice for the same name. To compare rules, list them in --procedures.")
    if any(len(values) > most or "" in values for values in named.values()):
        raise InputError(f"{option} needs the form {example}, with points for decimals and nothing between thousands.")
    for warning in doubts(
        option, (x for x in entries or () if not any(map(str.isalpha, x.rpartition("=")[2]))), amounts=True
    ):
        say(f"Warning: {warning}", "yellow")
    return named


def _rules(option: str, entries: Words, f: str) -> dict[str, dict[str, Any]]:
    named = _values(option, entries, 3, "hake=0.2 or hake=0.2,900000,300000")
    return {name: dict(zip((f, "trigger", "limit"), values, strict=False)) for name, values in named.items()}


def mse(
    source: SourceArgument,
    assessment: Annotated[
        Words,
        typer.Option(
            metavar="single-species|same|perfect|error|index|STUDY",
            help="How the stock is judged each year; repeat it to compare. By default perfect and single-species.",
        ),
    ] = None,
    annual_rule: Annotated[
        Words,
        typer.Option(
            metavar="SPECIES=F,TRIGGER,LIMIT",
            help="The annual F falls to 0 as SSB falls from TRIGGER to LIMIT. A name, as Fmsy, will do.",
        ),
    ] = None,
    rule: Annotated[
        Words, typer.Option(metavar="FLEET=F,TRIGGER,LIMIT", help="The same, with F on fully selected fish.")
    ] = None,
    procedures: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of procedures to compare.")] = None,
    max_change: Annotated[Number, typer.Option(help="The most that a catch may change in a year, as a share.")] = None,
    cv: Annotated[Number, typer.Option(help="For error: the cv of the stock's estimate; 0.2 unless given.")] = None,
    autocorrelation: Annotated[Number, typer.Option(help="For error: its correlation with last year's.")] = None,
    bias: Annotated[Number, typer.Option(help="For error: its mean, as 0.2 for 20% too high.")] = None,
    index: Annotated[Words, typer.Option(metavar="SURVEY", help="For index: the survey to follow.")] = None,
    blim: Annotated[Words, typer.Option(metavar="SPECIES=X", help="The tonnes under which a stock is at risk.")] = None,
    recruits: Recruits = None,
    recruit_years: RecruitYears = None,
    years: Annotated[int, typer.Option(help="How many years to manage.")] = 20,
    replicates: Annotated[int, typer.Option(help="Truths to draw; 0 gives one, with no random error.")] = 100,
    seed: Seed = 0,
    out: Into = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Test management procedures in a closed loop: new data, an assessment, a rule and a catch, year after year."""
    rules, annual_rules = _rules("--rule", rule, "f"), _rules("--annual-rule", annual_rule, "annual_f")
    if rules.keys() & annual_rules.keys():
        raise InputError("--rule and --annual-rule are given for the same fishery. Keep one.")
    limits = {name: values[0] for name, values in _values("--blim", blim, 1, "hake=300000").items()}
    chosen = assumptions(None, recruits, recruit_years)
    run_batch(
        msm.mse,
        destination(source, out, changes),
        report,
        ["mse_procedures", "mse_trade_offs"],
        source=open_source(source, changes),
        assessment=assessment or None,
        rule=rules | annual_rules or None,
        procedures=procedures,
        max_change=max_change,
        cv=cv,
        autocorrelation=autocorrelation,
        bias=bias,
        index=index or None,
        blim=limits,
        recruits=chosen["recruits"],
        recruit_years=chosen["recruit_years"],
        years=years,
        replicates=replicates,
        seed=seed,
        scheduler=scheduler,
        device=device,
    )


VERBS = {"mse": mse}
