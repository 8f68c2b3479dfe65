"""The command `map` writes one orbit of the published map or of the limit."""

from deterministic._maps.lookup import early_end
from deterministic._runtime.errors import InputError
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Source
from ibm._scenario.scenario import scenario as checked
from ibm._studies.map.answer import orbit_in_words
from ibm._studies.range_warnings import cuts_in_limit, warn_of_cuts
from ibm._studies.recorded_orbit import RecordedOrbit


def map(
    source: Source,
    *,
    set: Changes = None,
    limit: bool = False,
    out: Out = None,
    overwrite: bool = False,
    plot: bool = True,
) -> Result:
    """Iterate the published map, or the limit if `limit` is set or no paper has the model. The table is `orbit`."""
    scenario = checked(source, set=set)
    orbit, folder = RecordedOrbit(scenario, limit), Folder("map", scenario, {"limit": limit}, out, overwrite, plot)
    if reason := early_end(orbit.map, scenario.run.years):
        raise InputError(reason)
    warn_of_cuts([], cuts_in_limit(scenario, scenario.run.years))
    with folder:
        folder.write(orbit=orbit)
        folder.write(trait_density=orbit.density())
        return folder.finish(orbit_in_words(orbit), {"limit": orbit.map.limit})
