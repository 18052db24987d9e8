"""A run of SMS (Lewy and Vinther 2004) as a `seasonal` study."""

from msm_jax.errors import InputError, Problem, listed
from msm_jax.importers import Imported, Request
from msm_jax.importers.sms.feeding import add_feeding
from msm_jax.importers.sms.fleets import add_fisheries, add_surveys
from msm_jax.importers.sms.options import Options
from msm_jax.importers.sms.stocks import add_stocks
from msm_jax.importers.sms.streams import Run
from msm_jax.importers.sms.translation import Translation

# SMS.dat is rewritten for every later purpose, so the file of a run's last stage says best what was fitted.
OPTION_FILES = ("run_ms3.dat", "SMS.dat", "run_ms2.dat")
FULL_MODEL = 2


def _options(run: Run, chosen: str | None) -> Options:
    files = [chosen] if chosen else [name for name in OPTION_FILES if run.has(name)]
    if not files:
        inner = sorted({x.parent.name for x in run.folder.glob("*/*") if x.name.casefold() == "sms.dat"})
        hint = f", such as {listed(inner)} within this one" if inner else ""
        raise InputError(Problem(f"there is no SMS.dat here; name the folder of an SMS run{hint}.", str(run.folder)))
    feeding = run.has("stom_struc_at_length.in")
    options = Options(run.stream(files[0]), feeding=feeding)
    if options.predators and not feeding and options["VPA.mode"] > 0:
        run.stream("stom_struc_at_length.in")
    if problems := list(options.unsupported()):
        raise InputError(*problems)
    if options.feeding and options["VPA.mode"] != FULL_MODEL:
        run.notes.append(
            f"{files[0]} has VPA.mode {options['VPA.mode']}, as SMS's earlier stages leave it. The full model is "
            "imported; set predation.enabled = false for the single-species one."
        )
    elif options.predators and not feeding:
        run.notes.append("The folder has no stomachs, so the single-species model is imported.")
    if "SMS.dat" in files[1:]:
        try:
            differences = listed(options.differences(Options(run.stream("SMS.dat"), feeding=feeding)), 20)
        except InputError:
            differences = "its layout"
        if differences:
            run.notes.append(
                f"The options are those of {files[0]}. SMS.dat differs in {differences}; to use it, name that file in "
                "place of the folder."
            )
    return options


def convert(request: Request) -> Imported:
    """The source is a run's folder, or one of its files of options."""
    (source,) = request.sources
    run = Run(source if source.is_dir() else source.parent)
    to = Translation(run, _options(run, None if source.is_dir() else source.name))
    add_stocks(to)
    add_fisheries(to)
    add_surveys(to)
    if to.options.feeding:
        add_feeding(to)
    if to.options["read.HCR"]:
        to.notes.append("The forecast of read.HCR is not carried over; use msm-jax project.")
    title = run.folder.resolve().name
    settings = {
        "format": 1,
        "title": title,
        "model": "seasonal",
        "years": to.years[[0, -1]].tolist(),
        "seasons": len(to.seasons),
        "provenance": {"source": " ".join([f"Imported from the SMS run {title}.", *to.notes])},
        **{
            key: to.settings[key]
            for key in ("predation", "species", "predators", "fleets", "parameters")
            if to.settings[key]
        },
    }
    return Imported(request.study(settings, to.tables), to.notes)
