"""This module finds and describes rates that left their range, or that are not a number."""

from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table import programs
from deterministic._life_table.removals import REMOVAL_VALUES
from deterministic._life_table.structure import FEMALE, MALE, PUP_SURVIVAL, Cycle, Formula, Table, Value
from deterministic._life_table.table import LifeTable
from deterministic._schema.life import SURVIVOR_RATES
from deterministic._schema.tables import SEXES


def labels(life: LifeTable) -> list[str]:
    """Return the label of each of the structure's ranges, in the order of a year's `out_of_range`."""
    return [limits.label for _, limits in life.structure.ranges]


class Cut(NamedTuple):
    """This record says in which year a rate was first cut to its range, and in how many `years` `among` how many."""

    first: int
    years: int
    among: int

    def joined(self, other: "Cut | None") -> "Cut":
        return Cut(min(self.first, other.first), self.years + other.years, self.among) if other else self


def cuts(life: LifeTable, states: Any, years: Any, weather: Any = None) -> dict[str, Cut]:
    """Return, by label, the rates that are cut for some animal in these `states` [year, entry]."""
    (out_of_range,) = programs.out_of_range(life.structure)(*life.inputs(states, years, weather))
    names = np.array(labels(life))
    years_by_label = {label: years[(out_of_range[:, names == label] > 0).any(axis=1)] for label in labels(life)}
    return {label: Cut(int(when[0]), len(when), len(years)) for label, when in years_by_label.items() if len(when)}


def _entry(value: Value, animal: dict[str, int], numbers: Any) -> str:
    """Return the key and the formula that give this animal its value, as text."""
    while isinstance(value, Table | Cycle):
        if isinstance(value, Cycle):
            value = value.entries[int(numbers[value.place.index])]
        else:
            value = next(entry for key, entry in value.entries if key.first <= animal[key.axis] <= key.last)
    assert isinstance(value, Formula)
    return f"{value.key} = {value.text!r}"


def not_a_number_in_words(rate: str, year: int, whom: str = "") -> str:
    return (
        f"{rate} is not a number in year {year:,}{whom}. Look for 0 / 0, an overflow, or the log or root of a negative "
        "number, and guard it with `a if test else b`."
    )


def not_a_number(life: LifeTable, state: Any, year: int, weather: Any = None, size: float = 1.0) -> str | None:
    """Return a message that says which rate is NaN in the year from `state`, and for whom, or None if none is."""
    inputs, structure, demes = life.inputs(state, year, weather, size), life.structure, life.classes.deme_names
    rates, exposed = life.rates_from(*inputs), life.shaped(programs.exposures(structure)(*inputs))

    def sentence(value: Value, animal: dict[str, int], whom: str = "") -> str:
        where = f" in {demes[animal['deme']]}" if demes and "deme" in animal else ""
        return not_a_number_in_words(_entry(value, animal, inputs[1]), structure.first_year + year, whom + where)

    for (name, rate), animals in zip(rates.by_name().items(), exposed.by_name().values()):
        for deme, *place in np.argwhere(np.isnan(rate) & (animals > 0))[:1].tolist():
            age = 0 if name == PUP_SURVIVAL else place[0] + (name not in SURVIVOR_RATES)
            sex = place[-2] if len(place) > 2 else MALE if name in ("siring", "male_pool") else FEMALE
            whom = f", for {structure.classes.kinds[place[-1]]} {SEXES[sex]}s of age {age}"
            animal = {"deme": deme, "age": age, "sex": sex, "kind": place[-1]}
            return sentence(dict(structure.values)[structure.name_of(name.partition(".")[0])], animal, whom)
    for deme in np.flatnonzero(np.isnan(rates.max_litters)).tolist():
        return sentence(dict(structure.values)[structure.name_of("max_litters")], {"deme": deme})
    for key, field in REMOVAL_VALUES.items():
        for deme, k, *place in np.argwhere(np.isnan(getattr(rates, field)) & (getattr(exposed, field) > 0)).tolist():
            animal = {"deme": deme} if place or structure.removals[k].is_ceiling else {}
            animal |= {"age": place[0] + 1, "sex": place[1], "kind": place[2]} if place else {}
            return sentence(getattr(structure.removals[k], key), animal)
    sources = [(release.animals, {"deme": release.deme}) for release in structure.releases]
    sources += [
        (update.next, {"deme": k} if update.local else {})
        for update in structure.states
        for k in range(structure.width(update))
    ]
    values = [*rates.releases, *rates.states]
    return next((sentence(*source) for source, value in zip(sources, values) if np.isnan(value)), None)
