"""`python -m validation.reference` rewrites the manual's table of scenario keys from the code."""

from typing import cast

from deterministic._models.registry import MODELS
from deterministic._schema.environment import EventVariable, MeasuredVariable, RandomVariable, Series, StateVariable
from deterministic._schema.experiments import Release
from deterministic._schema.observed import ObservedSeries
from deterministic._schema.removals import Ceiling, Quota
from deterministic._schema.sections import Named, Section
from deterministic._schema.uncertain import EvenPrior, MomentPrior, TablePrior
from ibm._scenario.sections import section_classes
from validation.pages import markdown, write_block

# These sections get one table each, since their keys are much the same in every model.
_MERGED = ("initial", "individuals")


def _rows(section: type[Section]) -> list[tuple[str, ...]]:
    return [
        (
            f"`{key}`",
            "required" if field.is_required() else "" if field.default is None else f"`{str(field.default).lower()}`",
            str(field.description),
        )
        for key, field in section.model_fields.items()
        if section is not ObservedSeries or key not in Series.model_fields
    ]


def _listed(models: list[str]) -> str:
    return "every model" if len(models) == len(MODELS) else ", ".join(models)


def _tables(name: str, models_by_section: dict[type[Section], list[str]]) -> list[str]:
    if name not in _MERGED:
        heads = ("key", "default", "meaning")
        return [
            f"### `[{name}]` of {_listed(models)}\n\n{markdown(heads, _rows(kind))}"
            for kind, models in models_by_section.items()
        ]
    rows: dict[tuple[str, ...], list[str]] = {}
    for section, models in models_by_section.items():
        for row in _rows(section):
            known = rows.setdefault(row, [])
            known += [model for model in models if model.removesuffix(" with traits") not in known]
    table = [(*row, _listed(models)) for row, models in sorted(rows.items(), key=lambda entry: entry[0][0])]
    return [f"### `[{name}]`\n\n{markdown(('key', 'default', 'meaning', 'models'), table)}"]


def scenario_reference() -> str:
    models_by_section: dict[tuple[str, type[Section]], list[str]] = {}
    variants = [
        (f"`{model}`", section_classes(model, ["prey", "inbreeding", "trait", "pairing", "markers"]))
        for model in MODELS
    ]
    for words, classes in [*variants, ("`fox` with traits", section_classes("fox", ["traits"]))]:
        for name, section in classes.items():
            if issubclass(section, Named):
                continue
            if words in (plain for plain, _ in variants) or (name, section) not in models_by_section:
                models_by_section.setdefault((name, section), []).append(words)
    variables = {
        RandomVariable: "a random draw",
        EventVariable: "a catastrophe",
        MeasuredVariable: "a measured series",
        StateVariable: "a state",
    }
    for variable, words in variables.items():
        models_by_section["environment.NAME", cast(type[Section], variable)] = [words]
    models_by_section["release.NAME", Release] = ["`life-table`"]
    models_by_section["quota.NAME", Quota] = models_by_section["ceiling.NAME", Ceiling] = ["`life-table`"]
    priors = {EvenPrior: "a uniform prior", MomentPrior: "a prior with a mean and sd", TablePrior: "a table of draws"}
    for prior, words in priors.items():
        models_by_section["uncertain.NAME", cast(type[Section], prior)] = [words]
    models_by_section["observed.NAME", ObservedSeries] = ["`life-table`, besides the keys of a measured series"]
    order = [
        "life",
        "environment.NAME",
        "quota.NAME",
        "release.NAME",
        "ceiling.NAME",
        "inbreeding",
        "trait",
        "pairing",
        "markers",
        "uncertain.NAME",
        "observed.NAME",
        "parameters",
        "initial",
        "traits",
        "prey",
        "individuals",
        "run",
    ]
    by_name = {
        name: {kind: models for (heading, kind), models in models_by_section.items() if heading == name}
        for name in order
    }
    return "\n\n".join(table for name, sections in by_name.items() for table in _tables(name, sections))


if __name__ == "__main__":
    write_block("scenarios.md", "keys", scenario_reference())
