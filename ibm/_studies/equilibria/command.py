"""The command `equilibria` finds where the numbers can settle, and whether a rare population or allele grows."""

import deterministic
from deterministic._analysis.dynamics.equilibria import refuse_search
from deterministic._maps.lookup import map_of
from deterministic._runtime.threads import say_meanwhile
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Source
from ibm._scenario.scenario import scenario as checked
from ibm._studies.equilibria.answer import equilibria_in_words
from ibm._studies.equilibria.growth import growth_when_rare
from ibm._studies.equilibria.growth_in_words import growth_in_words
from ibm._studies.range_warnings import WATCHED_YEARS, cuts_in_limits, warn_of_cuts

_SLOW_SEARCH = 100  # Above so many coordinates, the search for orbits can take more than a few seconds.


def equilibria(
    source: Source,
    *,
    set: Changes = None,
    max_period: int = 4,
    limit: bool = False,
    out: Out = None,
    overwrite: bool = False,
    plot: bool = True,
) -> Result:
    """Find what `deterministic.equilibria` does and, with sexes, the growth of a rare population.

    The tables are `equilibria` and `invasion`, then `growth`, `stable_ages` and `elasticities`. `facts` holds
    `protected`, `growth_rate`, `log_growth_when_rare` and `generation_time`. With `max_period=0`, only the growth is
    worked out.
    """
    scenario = checked(source, set=set)
    system = map_of(scenario, limit)
    refuse_search(system, max_period)
    folder = Folder("equilibria", scenario, {"max_period": max_period, "limit": limit}, out, overwrite, plot)
    rare = growth_when_rare(scenario)
    if max_period and system.dimension > _SLOW_SEARCH:
        say_meanwhile(
            [
                *growth_in_words(scenario, rare),
                "Now searching for steady states and cycles, which --max-period 0 skips.",
            ]
        )
    found = deterministic.equilibria(scenario, max_period=max_period, limit=limit)
    warn_of_cuts([], cuts_in_limits([system], WATCHED_YEARS), rare.cut)
    answer = equilibria_in_words(scenario, system, found, rare, max_period)
    with folder:
        folder.write(equilibria=found.points, invasion=found.invasion, **rare.tables)
        facts = {"protected": found.protected, "limit": system.limit} | rare.facts
        return folder.finish(answer, facts)
