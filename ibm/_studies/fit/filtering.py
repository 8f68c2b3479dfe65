"""Spreads a fit's filters over threads or a cluster, and keeps their results on disk so that a stop can be resumed.

A fit is a function of its scenario and its seed. So a resumed one asks for the same filters again, and finds them here.
"""

import contextlib
import hashlib
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from deterministic._life_table.drawn_numbers import Draws
from deterministic._runtime.threads import progress_bar
from ibm._engines.filters import Filtered, FilterJob, Likelihood, joined
from ibm._engines.scheduling import run_calls
from ibm._storage.files import whole_file

_WORK_OF_A_JOB = 2e6  # A job has at most about so much work, as `Filtering.work_of` counts it.
_FEWEST_JOBS = 8
_SETTING_UP = 1000  # Setting a filter up costs about as much as so many years of a small particle.


def _run(likelihood: Likelihood, job: FilterJob, memory: float) -> Filtered:
    return likelihood.run(job)


class Filtering:
    """This runs filters of one likelihood, and gives each a new number. It saves them in any `progress` folder."""

    def __init__(self, likelihood: Likelihood, client: Any = None, progress: Path | None = None) -> None:
        self.likelihood, self._client, self._progress = likelihood, client, progress
        self.filters, self.work = 0, 0.0  # These count all that have been run.

    def work_of(self, particles: int) -> float:
        """Return the work of one filter. Its unit is one year of a particle with two ages and no genotypes."""
        return _SETTING_UP + particles * self.likelihood.years * max(1.0, 0.5 + self.likelihood.entries / 8)

    def _path(self, job: FilterJob) -> Path | None:
        values = b"".join(np.ascontiguousarray(drawn).tobytes() for drawn in job.draws.values())
        digest = hashlib.sha256(repr(job._replace(draws={})).encode() + values).hexdigest()[:16]
        return self._progress and self._progress / f"{job.first:09d}-{digest}.npz"

    def _saved(self, job: FilterJob) -> Filtered | None:
        damage = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile
        if path := self._path(job):
            with contextlib.suppress(*damage), np.load(path) as saved:
                return Filtered(*(saved[name] for name in Filtered._fields))
        return None

    def run(self, draws: Draws, count: int, particles: int, doing: str, **keeping: Any) -> Filtered:
        """Run a filter for each of so many `draws`. The progress bar says what the fit is `doing`.

        `keeping` has any further fields of a `FilterJob`.
        """
        whole = FilterJob(self.filters, count, draws, particles, **keeping)
        self.filters, self.work = self.filters + count, self.work + count * self.work_of(particles)
        step = max(1, min(int(_WORK_OF_A_JOB / self.work_of(particles)), -(-count // _FEWEST_JOBS)))
        jobs = {start: whole.part(start, step) for start in range(0, count, step)}
        results = {start: saved for start, job in jobs.items() if (saved := self._saved(job))}
        with progress_bar(count, "filter", sum(jobs[start].filters for start in results)) as bar:
            bar.set_description(doing, refresh=False)

            def take(start: int, result: Filtered) -> None:
                results[start] = result
                if path := self._path(jobs[start]):
                    with whole_file(path) as file:
                        np.savez(file, **result._asdict())
                bar.update(jobs[start].filters)

            calls: Any = {k: partial(_run, self.likelihood, job) for k, job in jobs.items() if k not in results}
            run_calls(calls, take, self._client, self.likelihood.scenario.run.workers)
        return joined([results[start] for start in jobs])
