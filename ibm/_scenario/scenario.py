"""Reads, checks and changes a scenario, which is a population and how to run it."""

import contextlib
import copy
import json
import os
import re
import secrets
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from deterministic._models.mutants import with_frequency_of_mutants
from deterministic._models.registry import MODELS, life_table_of
from deterministic._models.uncertain import drawn_names, names_in_formulas, priors_of, refuse_unused_priors
from deterministic._runtime.errors import BadValue, InputError, ScenarioWarning, refusal, suggest
from deterministic._schema.changes import Tables, changed, joined_keys, lowered
from deterministic._schema.frozen import frozen
from deterministic._schema.litters import table_mean
from deterministic._schema.names import checked_demes
from deterministic._schema.population import Population
from deterministic._schema.sections import build_section, entries, section_advice
from deterministic._schema.values import chosen
from ibm._scenario import consistency
from ibm._scenario.accents import composed, has_user_names
from ibm._scenario.catalogue import preset_names, preset_text
from ibm._scenario.family_files import copy_family_files, read_family_files, with_tables_in_memory
from ibm._scenario.fit_files import copy_fit_files, read_fit_files
from ibm._scenario.sections import Run, section_classes
from ibm._scenario.series_files import (
    Reader,
    copy_sources,
    read_copy,
    read_source,
    read_sources,
    sources_in,
    with_calendar,
)
from ibm._scenario.short_keys import full_keys
from ibm._tables.pandas_series import is_series, with_sources
from ibm._tables.series import Measured
from ibm._tables.text import decoded, read_bytes, readable, user_path
from ibm._tables.toml import parse_toml, refuse_too_deep
from ibm._vortex.project import parse_project
from ibm._vortex.translation import only_scenario

SAVED_BY = "# Saved by Lagopus "
_GENOTYPE_KEYS = {"initial.p", "initial.p_juveniles"}


class _Origin(NamedTuple):
    """Where a scenario came from, and the version that saved it if it belongs to a result."""

    folder: Path
    name: str
    saved_by: str | None = None
    differences: tuple[str, ...] = ()  # sentences on where a scenario from Vortex is close to it, but not the same


@dataclass(frozen=True, kw_only=True)
class Scenario(Population):
    """A checked scenario with every default filled in, its sections as attributes. Make one with `scenario`."""

    run: Run
    name: str = field(default="scenario", compare=False)
    _given: Tables = field(compare=False)  # The tables are kept as written, so that defaults follow later changes.
    _folder: Path = field(compare=False)
    _measured: Mapping[str, Measured] = field(hash=False)  # Each series is under the key of its source.
    _checked: bool = field(default=True, compare=False)  # A saved scenario is checked only if it is run again.
    _saved_by: str | None = field(default=None, compare=False)  # A result's scenario knows the version that saved it.
    _differences: tuple[str, ...] = field(default=(), compare=False)  # These are those of its `_Origin`.

    def _tables(self) -> Tables:
        sections = section_classes(self.model, [name for name in MODELS[self.model].extras if getattr(self, name)])
        tables = {name: entries(getattr(self, name)) for name in sections}
        head = {"model": self.model} | ({"demes": list(self.demes)} if self.demes else {})
        return head | {name: copy.deepcopy(table) for name, table in tables.items() if table}

    def _files(self) -> dict[str, str]:
        """Return, by name, the text of the files that repeat this scenario wherever they are put."""
        tables = self._tables()
        files = copy_family_files(self, tables) | copy_fit_files(self, tables)
        files |= copy_sources(tables, self._measured, self._folder)
        return files | {"scenario.toml": tomli_w.dumps(tables)}

    def _with(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a changed copy. It keeps the seed, and each measured series unless that is what changes."""
        origin = _Origin(self._folder, self.name, self._saved_by, self._differences)
        return _changed(self._given, {"run.seed": self.run.seed, **changes}, origin, self)

    def _resized(self, size: float, changes: Mapping[str, Any]) -> "Scenario":
        """Return a changed copy of another size, with as many prey for each predator."""
        sizes = {"individuals.size": size}
        if getattr(self.individuals, "prey_size", None) and not self.prey:
            sizes["individuals.prey_size"] = max(1, round(self.individuals.prey_size * size / self.individuals.size))
        return self._with({**sizes, **changes})

    def _at_medians(self) -> "Scenario":
        """Return a copy in which each uncertain value is fixed at its median."""
        medians = {f"uncertain.{name}": prior.median for name, prior in priors_of(self).items()}
        return self._with(medians) if drawn_names(self) else self

    def __repr__(self) -> str:
        return tomli_w.dumps(self._tables())


Source = Scenario | str | PathLike[str] | Mapping[str, Any]
Changes = Mapping[str, Any] | None


def _fill(sections: dict[str, Any], section: str, **defaults: Any) -> None:
    given = sections[section]
    missing = {
        key: value for key, value in defaults.items() if key in type(given).model_fields and getattr(given, key) is None
    }
    sections[section] = given.model_copy(update=missing)


def _fill_defaults(model: str, sections: dict[str, Any]) -> None:
    """Fill in the defaults that depend on other values."""
    individuals, traits = sections["individuals"], sections.get("traits")
    _fill(sections, "run", seed=secrets.randbits(32))
    _fill(sections, "individuals", selection=MODELS[model].selection)
    if getattr(sections["initial"], "mutants", None) is not None:
        sections["initial"] = with_frequency_of_mutants(sections["initial"], individuals.size)
    _fill(sections, "initial", p_juveniles=getattr(sections["initial"], "p", None))
    if hasattr(sections["initial"], "prey") and "prey" not in sections:
        _fill(sections, "individuals", prey_size=min(10**15, (20 if traits else 1000) * individuals.size))
    if traits:
        _fill(sections, "initial", prey_trait=traits.optimum, predator_trait=traits.optimum)
    if "life" in sections and "prey" in sections:
        _fill(sections, "prey", mean=sections["prey"].optimum)
    if isinstance(getattr(individuals, "litter", None), Mapping):
        _fill(sections, "life" if "life" in sections else "parameters", litter_size=table_mean(individuals.litter))


def _model_of(given: Tables) -> str:
    if "model" not in given:
        raise refusal("model", None, f"give it above the first section, as one of {', '.join(MODELS)}.")
    try:
        return chosen(given["model"], list(MODELS))
    except BadValue as error:
        raise refusal("model", error.value, error.advice) from None


def _refuse_other_models_traits(model: str, given: Tables) -> None:
    """Raise `InputError` for a section on traits or prey that is written as the other of two models has it."""
    if model == "life-table" and "traits" in given:
        raise InputError("[traits] is for model = 'fox'. A life table has [trait], and [prey] for any prey.")
    if model == "fox" and "trait" in given:
        raise InputError("[trait] is for model = 'life-table'. The model 'fox' has [traits] in its place.")
    if model == "life-table" and isinstance(given.get("prey"), Mapping) and "file" in given["prey"]:
        raise InputError(
            "In a life table, [prey] are individuals with a trait. Put a measured series in the environment, as "
            "[environment.prey], and name it in a formula."
        )


def _refuse_unknown_sections(model: str, given: Tables) -> None:
    classes = section_classes(model, given)
    _refuse_other_models_traits(model, given)
    for key, value in given.items():
        if key == "model" or key in classes or (key == "demes" and "life" in classes):
            continue
        if key == "demes":
            raise refusal(key, value, f"only model = 'life-table' has demes, and this is {model!r}.")
        homes = [name for name, other in MODELS.items() if key in (*other.sections, *other.extras)]
        if homes and isinstance(value, Mapping):
            raise InputError(
                f"[{key}] is for model = {homes[0]!r} only, and this is {model!r}. Remove it, or change the model."
            )
        named = isinstance(given.get("parameters"), Mapping) and key in given["parameters"]
        advice = f"It belongs in [parameters], as parameters.{key}." if named else section_advice(key, classes)
        every = section_classes(model, MODELS[model].extras)
        close = get_close_matches(
            key, fields := {known: name for name in every for known in every[name].model_fields}, 1, 0.8
        )
        if not advice and close and not isinstance(value, Mapping):
            advice = f"Did you mean {fields[close[0]]}.{close[0]}?"
        advice = advice or suggest(key, {**classes, **MODELS[model].extras})
        raise refusal(key, value, f"not a section. {advice}")


def _assembled(model: str, sections: dict[str, Any], read: Reader, **rest: Any) -> Scenario:
    tables = {name: entries(section) for name, section in sections.items()}
    series = read_sources(tables, read, rest["_folder"])
    sections = {name: section.model_copy(update=dict(frozen(tables[name]))) for name, section in sections.items()}
    return Scenario(model=model, **sections, **series, **rest)


def _refuse_idle_names(built: Scenario, tables: Tables, changes: Mapping[str, Any], is_new: bool) -> None:
    """Raise `InputError` for a name that no formula uses, where it is more likely a slip than a choice.

    That is a name which the `changes` add to the `tables`, and any prior of a scenario that `is_new`.
    """
    life = life_table_of(built)
    for section in (section for section in ("parameters", "uncertain") if section not in changes):
        before = tables.get(section, {})
        for new, value in entries(getattr(built, section)).items():
            if new not in before and new not in names_in_formulas(life):
                advice = suggest(new, before) if before else ""
                raise refusal(
                    f"{section}.{new}", value, f"the scenario has no such name, and no formula uses it. {advice}"
                )
    if is_new and not built._fitted:
        refuse_unused_priors(built, life)


def _changed(tables: Tables, changes: Mapping[str, Any], origin: _Origin, earlier: Scenario | None) -> Scenario:
    """Return the checked scenario of the `tables` with these `changes`. It reuses the series that `earlier` read."""
    refuse_too_deep([tables, changes])
    if has_user_names(tables):
        tables, changes = composed(tables), {composed(keys): composed(new, keys) for keys, new in changes.items()}
        tables, changes = with_tables_in_memory(tables), with_tables_in_memory(changes)
    given, changed_keys = with_sources(tables), []
    for keys, value in changes.items():
        full = full_keys(given, keys, {} if is_series(value) else value)
        given = changed(given, with_sources({full: value}))
        changed_keys += joined_keys(full) if value is not None else []
    given = copy.deepcopy(given)
    model = _model_of(given)
    _refuse_unknown_sections(model, given)
    classes = section_classes(model, given)
    for section in (name for name in classes if isinstance(given.get(name), Mapping) and "life" in classes):
        if isinstance(misplaced := given[section].get("demes"), list) and all(isinstance(n, str) for n in misplaced):
            raise refusal(f"{section}.demes", misplaced, "it belongs above the first section, beside the model.")
    demes = checked_demes(given["demes"]) if "demes" in given else ()
    dated = with_calendar(given)
    sections = {section: build_section(section, dated.get(section, {}), classes, demes) for section in classes}
    _fill_defaults(model, sections)

    def read(key: str, keys: Mapping[str, Any]) -> Measured:
        as_given = sources_in(dated)[key]
        if earlier and sources_in(with_calendar(earlier._given)).get(key) == as_given:
            return earlier._measured[key]
        return read_source(key, keys, origin.folder, as_given["file"])

    rest: dict[str, Any] = {"name": origin.name, "_folder": origin.folder, "_saved_by": origin.saved_by}
    rest["_differences"] = origin.differences
    rest |= read_family_files(given, lambda name, key: origin.folder / user_path(name, key), earlier)
    rest["_fitted"] = read_fit_files(
        given, lambda fit, name: origin.folder / user_path(fit, "initial.fit") / name, earlier
    )
    built = _assembled(model, sections, read, demes=demes, _given=given, **rest)
    consistency.check(built)
    if getattr(built.initial, "mutants", None) is not None and not _GENOTYPE_KEYS.isdisjoint(changed_keys):
        warnings.warn(
            "initial.p does not change the founders, whose genotypes initial.mutants gives.", ScenarioWarning, 2
        )
    if built.life:
        _refuse_idle_names(built, tables, changes, is_new=earlier is None and origin.saved_by is None)
    return built


def saved_scenario(folder: Path, files: Mapping[str, Path], version: str | None) -> Scenario:
    """Return a result's scenario as it was written, without the checks that new input must pass."""

    def read(key: str, keys: Mapping[str, Any]) -> Measured:
        return read_copy(files[keys["file"]], keys["column"])

    try:
        given = tomllib.loads(files["scenario.toml"].read_text("utf-8"))
        classes = section_classes(given["model"], given)
        sections = {name: section.model_construct(**given.get(name, {})) for name, section in classes.items()}
        rest = {
            "demes": tuple(given.get("demes", ())),
            "name": readable(folder.name),
            "_given": given,
            "_folder": folder,
        }
        rest |= read_family_files(given, lambda name, _: files[name])
        rest["_fitted"] = read_fit_files(given, lambda _, name: files[name])
        return _assembled(given["model"], sections, read, **rest, _checked=False, _saved_by=version)
    except (OSError, ValueError, LookupError, TypeError):
        return resolve(folder / "scenario.toml")  # It has been edited, so it is new input.


def _saving_version(path: Path, text: str) -> str | None:
    """Return the version that saved a scenario, if any did. Format 1 has it in the provenance alone."""
    if signed := re.match(rf"{SAVED_BY}(.+)", text):
        return signed[1].strip()
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        if path.name == "scenario.toml":
            return json.loads(path.with_name("provenance.json").read_bytes())["versions"]["lagopus"]
    return None


def peak_animals_of(tables: Tables) -> Any:
    """Return the most animals that a life table's limit has within its run, under each of many runs of its weather."""
    from deterministic._maps.lookup import limit_of  # It loads the compiler, which `lagopus show` does without.

    limit = limit_of(built := resolve(tables))
    return limit.peaks(0, 100, built.run.years)


def _read(source: str | PathLike[str]) -> tuple[Tables, _Origin]:
    path, preset = user_path(source, "scenario"), str(source).lower()
    if isinstance(source, str) and preset in preset_names() and not path.is_file():
        return parse_toml(preset_text(preset)), _Origin(Path.cwd(), preset)
    if isinstance(source, str) and path.name == source and not path.suffix and not os.path.exists(path):
        guess = suggest(source, preset_names()).partition("The choices")[0]
        raise InputError(f"{source!r} is neither a preset nor a file. {guess}`lagopus presets` lists the presets.")
    text, folder = decoded(read_bytes(path, "scenario")), path.resolve().parent
    name = readable(folder.name if path.stem == "scenario" else path.stem)
    try:
        if text.lstrip().startswith("<") or path.suffix.lower() == ".xml":
            translation = only_scenario(parse_project(text), peak_animals_of)
            return parse_toml(translation.text), _Origin(folder, name, None, tuple(translation.differences))
        return parse_toml(text), _Origin(folder, name, _saving_version(path, text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def resolve(source: Source, changes: Changes = None) -> Scenario:
    """Return what `scenario` does, but give no warnings."""
    if isinstance(source, Scenario):
        return source._with(changes or {}) if changes or not source._checked else source
    tables, origin = (dict(source), _Origin(Path.cwd(), "scenario")) if isinstance(source, Mapping) else _read(source)
    return _changed(lowered(tables), changes or {}, origin, None)


def scenario(source: Source, *, set: Changes = None) -> Scenario:
    """Check a scenario and fill in its defaults.

    `source` is a preset's name, the path of a scenario or of a Vortex project, a `Scenario`, or a dictionary laid out
    like the file. `set` changes keys, as in `{"size": 300, "parameters.fitness.aa": 1.2}`; a section may be left out
    where that is clear. A pandas Series by year may stand for `prey`, a variable of `environment` or an
    observed series, and a DataFrame for `initial.studbook`. Raises `InputError` for anything that will not do.
    """
    built = resolve(source, set)
    consistency.warn_of_settings(built)
    return built
