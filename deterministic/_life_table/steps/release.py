"""Released animals arrive. Their number is fixed, and each one's sex and genotype are drawn at random."""

from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import apply, objects
from deterministic._life_table.births import zygotes
from deterministic._life_table.steps.step import Animals, Conditions, Step, diagonal
from deterministic._life_table.structure import ReleaseGroup


def _genotype_shares(release: ReleaseGroup, year: Conditions) -> list[Any]:
    alleles = 1 - year.numbers[release.p.index], year.numbers[release.p.index]
    return zygotes(alleles, alleles)


class Release(Step):
    def mean(self, animals: Animals, year: Conditions) -> Animals:
        after = animals.by_class.copy()
        for release, number in zip(year.structure.releases, year.rates.releases):
            of_each_sex = apply("multiply", objects(_genotype_shares(release, year)), number * (1 / len(release.sexes)))
            after[release.deme, release.age, list(release.sexes)] += of_each_sex
        return animals._replace(by_class=after)

    def carry(self, changes: Any, before: Any, year: Conditions) -> Any:
        return changes

    def covariance(self, covariance: Any, before: Any, after: Any, year: Conditions) -> Any:
        """Each release adds a multinomial draw of its number over the sexes and genotypes."""
        covariance = covariance + diagonal(after - before)
        for release, number in zip(year.structure.releases, year.rates.releases.T):
            chances = np.zeros(before.shape[-1])
            by_class = year.unflattened(chances).by_class
            by_class[release.deme, release.age, list(release.sexes)] = _genotype_shares(release, year)
            chances /= len(release.sexes)
            covariance -= chances[:, None, None] * number[:, None] * chances
        return covariance
