"""The limit of each model as `size` grows: the mean year, on genotype classes, with equal sexes."""

from collections.abc import Sequence

from deterministic._inputs.population import Form
from deterministic._maps.arithmetic import Number, ratio, total
from deterministic._maps.equations import Equations, Rates, State, Values, hardy_weinberg
from deterministic._maps.mean_year import Census, mean_year, wright_fisher_year
from deterministic._maps.published import clonal


def _shares(classes: Sequence[Number]) -> list[Number]:
    """Of A and of a; not a number where there is nobody."""
    return [ratio(classes[pure] + classes[1] / 2, total(classes), float("nan")) for pure in (2, 0)]


def census_of(form: Form, state: State) -> Census:
    adults = [both / 2 for both in state[:3]]
    juveniles = [both / 2 for both in state[3:6]] if form.two_ages else [0.0] * 3
    return Census([juveniles] * 2, [adults] * 2, state[-1] if form.living_prey else 0.0)


def limit(form: Form) -> Equations:
    """The state is the adults by copies of A, then the juveniles, then the prey, as far as the model has them."""
    if form.model == "clonal":
        return clonal(form)
    foxes = 6 if form.two_ages else 3

    def start(given: Values) -> State:
        state = [given.get("adults", 1.0) * share for share in hardy_weinberg(given["p"])]
        if form.two_ages:
            state += [given["juveniles"] * share for share in hardy_weinberg(given["p_juveniles"])]
        return [*state, given["prey"]] if form.living_prey else state

    def step(state: State, rates: Rates) -> State:
        if form.model == "wright-fisher":
            return wright_fisher_year(form, state, rates)
        after = mean_year(form, census_of(form, state), rates)
        classes = [2 * females for females in (*after.adults[0], *after.juveniles[0])[:foxes]]
        return [*classes, after.prey] if form.living_prey else classes

    def observe(state: State) -> Values:
        columns = {"juveniles": total(state[3:6])} if form.two_ages else {}
        columns["adults"] = total(state[:3])
        if form.living_prey:
            columns["prey"] = state[-1]
        columns["p"] = _shares(state[:3])[0]
        if form.two_ages:
            columns["p_juveniles"] = _shares(state[3:6])[0]
        return columns

    def makeup(state: State) -> tuple[Number, list[Number]]:
        classes = [total(state[g:foxes:3]) for g in range(3)]
        return total(classes), _shares(classes)

    across = [[k for k in range(foxes) if k % 3 != pure] for pure in (0, 2)]
    return Equations(start, step, observe, makeup, across)
