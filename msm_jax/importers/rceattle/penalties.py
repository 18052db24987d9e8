"""The penalties on the shape of a free curve. A weight of w on x^2 is a normal density with an sd of 1 / sqrt(2 w)."""

from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.translation import Fleet, Translation

NO_PENALTY_SD = 1e6
NOT_MODELLED = ("Sel_curve_pen3", "Sel_devmag_sd", "Sel_pen_first_bin", "Sel_pen_last_bin", "Sel_cap_bin")


def holds_penalties(to: Translation, control: Record) -> bool:
    """Whether the columns for change over time hold the two weights instead, as they first did."""
    if control.is_word("Time_varying_sel") or (code := control.number("Time_varying_sel", 0)) in (0, 1):
        return False
    return to.version < 5 or code not in range(6) or not any(map(control.text, ("Sel_curve_pen1", "Sel_shape_sd")))


def _weights(to: Translation, fleet: Fleet) -> tuple[float, ...]:
    """On falls, and on bends."""
    control = fleet.control
    for column in NOT_MODELLED:
        if control.number(column, 0.0, signed=True):
            to.lose(control, column, "this part of the curve's penalty is not modelled.", "It is left out.")
    for column in ("Sel_shape_dir", "Sel_shape_mode"):
        if control.switch(column, 0):
            to.lose(control, column, f"a penalty that is {control.text(column)} is not modelled.", "It is on falls.")
    if holds_penalties(to, control):
        if control.text("Sel_curve_pen1") not in ("", control.text("Time_varying_sel")):
            to.assume(
                f"{fleet.name}: Time_varying_sel is neither 0 nor 1, so as in Rceattle 3.3.1 the curve is constant, "
                f"and that and {control.spelling('Sel_sd_prior')} take the place of Sel_curve_pen1 and Sel_curve_pen2."
            )
        return control.number("Time_varying_sel"), control.number("Sel_sd_prior", 0.0)
    pairs = ("Sel_shape_sd", "Sel_curve_pen1"), ("Sel_curvature_sd", "Sel_curve_pen2")
    if not any(control.text(column) for pair in pairs for column in pair):
        to.assume(f"{fleet.name} has no Sel_curve_pen1 or Sel_curve_pen2, so the shape of its curve is not penalised.")
    return tuple(0.5 / control.positive(sd) ** 2 if control.text(sd) else control.number(w, 0.0) for sd, w in pairs)


def smoothing(to: Translation, charged: list[Fleet]) -> dict[str, float]:
    """The keys of a free curve, which each of these fleets pays for."""
    falls, bends = map(sum, zip(*(_weights(to, fleet) for fleet in charged), strict=True))
    keys = {"curvature_sd": (2 * bends) ** -0.5 if bends else NO_PENALTY_SD}
    return keys | ({"decrease_sd": (2 * falls) ** -0.5} if falls else {})
