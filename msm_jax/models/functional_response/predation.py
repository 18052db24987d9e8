"""Predation among the modelled species: Eqs. 11-34 and 41-43 of Ross-Gillespie and Butterworth (2016).

Matrices are predator groups by prey groups, and rates are per step. Whatever does not depend on the numbers of fish is
worked out once, so that a step needs only two products of a matrix and a vector.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import along, ratio
from msm_jax.equations.functional_response import appetite_at_age, depth_availability, soft_cap
from msm_jax.equations.in_loops import times
from msm_jax.models.base import Values
from msm_jax.models.parts.groups import Groups
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

# A narrow preference underflows far from its peak, and would leave a predator with 0 / 0 of its prey.
LEAST_PREFERENCE = 1e-30


def membership(groups: Groups) -> np.ndarray:
    """Groups by species, with 1 where the group belongs."""
    return np.repeat(np.eye(len(groups.species)), groups.age_counts, axis=0)


class Appetite(NamedTuple):
    """What follows from the parameters alone. `saturation` is predator groups by prey species."""

    preference: Array
    attack: Array
    saturation: Array
    other_attack: Array
    other_saturation: Array
    other_food: Array


class Hunt(NamedTuple):
    """Predators' numbers over the response's denominator: for other food, and for each prey species."""

    other: Array
    by_prey: list[Array]


@pytree
class Response:
    """The functional response about one unfished state. `attack` is for each predator, and not each plus group."""

    groups: Groups = static()
    form: str = static()
    appetite: Appetite
    prey_index: Float[Held, "..."]
    crowding: Float[Held, "..."]
    unfished: Float[Held, "..."]
    cap: Scalar

    def hunt(self, numbers: Array) -> Hunt:
        """At these numbers [..., group]."""
        parts, saturation = [self.groups.part(name) for name in self.groups.species], self.appetite.saturation
        unsated = along(1 + self.appetite.other_saturation, numbers)
        if self.form == "type_3":
            index = [numbers[..., own] @ self.prey_index[own] for own in parts]
            hunters = numbers / sum(
                (along(x, numbers) * phi**2 for x, phi in zip(saturation.T, index, strict=True)), unsated
            )
            return Hunt(hunters, [hunters * phi for phi in index])
        if self.form == "foraging_arena":
            hunters = numbers / (unsated + numbers * along(saturation.sum(axis=1) / self.unfished, numbers))
        else:
            hunters = numbers / (unsated + times(numbers, self.crowding))
        return Hunt(hunters, [hunters] * len(parts))

    def pressure(self, hunt: Hunt) -> Array:
        """Each prey's predation mortality before the cap."""
        if self.form != "type_3":
            return times(hunt.other, self.appetite.attack)
        pairs = zip(self.groups.species, hunt.by_prey, strict=True)
        return jnp.concatenate([x @ self.appetite.attack[:, self.groups.part(name)] for name, x in pairs], axis=-1)

    def mortality(self, numbers: Array) -> Array:
        return soft_cap(self.pressure(self.hunt(numbers)), self.cap)


@pytree
class FoodWeb:
    """`menus` names each species' prey, and `depth_shifts` its shallow and deep prey, or nothing."""

    groups: Groups = static()
    form: str = static()
    menus: tuple[tuple[str, ...], ...] = static()
    depth_shifts: tuple[tuple[str, ...], ...] = static()
    reach: Float[Held, "group group"]
    log_length_ratio: Float[Held, "group group"]
    weight: Float[Held, " group"]
    months_in_step: Scalar
    cap: Scalar

    def _by_predator(self, values: Values, name: str, otherwise: float) -> Array:
        """A parameter of each predator species, repeated over its groups."""
        named = zip(self.groups.species, self.menus, strict=True)
        return membership(self.groups) @ jnp.array([values[f"{x}.{name}"] if menu else otherwise for x, menu in named])

    def _by_link(self, values: Values, name: str, otherwise: float) -> Array:
        """A parameter of each predator and prey species, as predator groups by prey species."""
        species = self.groups.species
        links = [
            [values[f"{x}.{name}"][menu.index(prey)] if prey in menu else otherwise for prey in species]
            for x, menu in zip(species, self.menus, strict=True)
        ]
        return membership(self.groups) @ jnp.array(links)

    def _availability(self, values: Values) -> Array:
        rows = []
        for name, shift in zip(self.groups.species, self.depth_shifts, strict=True):
            ages = self.groups.ages_of(name)[:, None]
            best = dict(zip(shift, (0 * ages, 0 * ages + ages[-1]), strict=False))
            best_ages = np.hstack([best.get(prey, ages) for prey in self.groups.species])
            rows.append(depth_availability(ages, best_ages, values[f"{name}.depth_shift"] if shift else 0.0))
        return jnp.concatenate(rows)

    def appetite(self, values: Values) -> Appetite:
        to_groups, ages = membership(self.groups).T, np.array([age for _, age in self.groups.labels], dtype=float)
        feeds = (ages > 0) * self.groups.repeat(map(bool, self.menus))
        peak = self._by_link(values, "preference_peak", 1.0) @ to_groups
        shape = self._by_predator(values, "preference_shape", 2.0)[:, None]
        curve = self.reach * (equations.gamma_preference(self.log_length_ratio, peak, shape) + LEAST_PREFERENCE)
        preference = ratio(curve, curve.sum(axis=1, keepdims=True))
        offset, decline = (self._by_predator(values, f"appetite_{part}", 1.0) for part in ("offset", "decline"))
        theta = feeds * self.months_in_step * appetite_at_age(np.maximum(ages, 1), self.weight, offset, decline)
        rate = self._by_link(values, "attack_rate", 0.0) * self._availability(values) * theta[:, None]
        other_prey = jnp.exp(-self._by_predator(values, "other_food_decline", 0.0) * ages)
        return Appetite(
            preference=preference,
            attack=preference * (rate @ to_groups),
            saturation=self._by_link(values, "saturation", 0.0) * (self.reach @ to_groups.T > 0),
            other_attack=self._by_predator(values, "other_attack_rate", 0.0) * theta,
            other_saturation=self._by_predator(values, "other_saturation", 0.0) * other_prey,
            other_food=self._by_predator(values, "other_food_mass", 0.0) * other_prey,
        )

    def _plus_group(self, numbers: Array) -> Array:
        """For each group, the numbers in its species' plus group."""
        oldest = jnp.stack([numbers[self.groups.part(name).stop - 1] for name in self.groups.species])
        return membership(self.groups) @ oldest

    def unfished_mortality(self, appetite: Appetite, numbers: Array) -> Array:
        """Eq. 34, which holds for every form of response, and for numbers on any scale."""
        sated = 1 + appetite.saturation.sum(axis=1) + appetite.other_saturation
        return soft_cap((numbers / (self._plus_group(numbers) * sated)) @ appetite.attack, self.cap)

    def response(self, appetite: Appetite, unfished: Array) -> Response:
        members, per_fish = membership(self.groups), 1 / self._plus_group(unfished)
        unfished_prey = (appetite.preference * unfished[None]) @ members @ members.T
        prey_index = ratio(appetite.preference, unfished_prey).T
        each = appetite._replace(
            attack=appetite.attack * per_fish[:, None], other_attack=appetite.other_attack * per_fish
        )
        crowding = prey_index * (members @ appetite.saturation.T)
        return Response(self.groups, self.form, each, prey_index, crowding, unfished, self.cap)
