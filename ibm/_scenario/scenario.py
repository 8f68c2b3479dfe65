"""A scenario: a population, and how to run it."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from deterministic._errors import InputError, suggest
from deterministic._inputs.population import MODELS, Population
from deterministic._inputs.values import BadValue, chosen
from ibm._scenario import consistency
from ibm._scenario.catalogue import preset_names, preset_text
from ibm._scenario.changes import Tables, changed, lowered
from ibm._scenario.prey_series import PreySource, Series, read_series
from ibm._scenario.sections import Run, build_section, home_of, refusal, section_classes
from ibm._scenario.text import decodings, parse_toml, read_bytes

SERIES_FILE = "prey.csv"


@dataclass(frozen=True, kw_only=True)
class Scenario(Population):
    """A checked scenario with every default filled in, its sections as attributes. Make one with `scenario`."""

    run: Run
    prey: PreySource | None = None
    name: str = field(default="scenario", compare=False)
    _given: Tables = field(compare=False)  # as written, so that defaults follow later changes
    _folder: Path = field(compare=False)
    _measured: Series | None = None

    def _tables(self) -> Tables:
        tables: Tables = {"model": self.model}
        for name in section_classes(self.model, traits=self.traits is not None, prey=self.prey is not None):
            tables[name] = {key: value for key, value in getattr(self, name) if value is not None}
        return tables

    def _files(self) -> dict[str, str]:
        """The files that repeat this scenario wherever they are put."""
        tables, files = self._tables(), {}
        if self._measured:
            first, values = self._measured
            files[SERIES_FILE] = "year,prey\n" + "".join(f"{first + n},{value!r}\n" for n, value in enumerate(values))
            tables["prey"] |= {"file": SERIES_FILE, "column": "prey", "first_year": first}
            tables["prey"]["last_year"] = first + len(values) - 1
        return files | {"scenario.toml": tomli_w.dumps(tables)}

    def _with(self, changes: Mapping[str, Any]) -> "Scenario":
        """A changed copy. It keeps the seed, and the prey series unless that is what changes."""
        given = changed(self._given, {"run.seed": self.run.seed, **changes})
        same_series = given.get("prey") == self._given.get("prey")
        return _build(given, self._folder, self.name, self._measured if same_series else None)

    def _resized(self, size: int, changes: Mapping[str, Any]) -> "Scenario":
        """A copy of another size, with as many prey for each fox."""
        sizes = {"individuals.size": size}
        if self._form.living_prey and self.model != "coevolution":
            sizes["individuals.prey_size"] = max(1, round(self.individuals.prey_size * size / self.individuals.size))
        return self._with({**sizes, **changes})

    def __repr__(self) -> str:
        return tomli_w.dumps(self._tables())


Source = Scenario | str | PathLike[str] | Mapping[str, Any]
Changes = Mapping[str, Any] | None


def _fill(sections: dict[str, Any], section: str, **defaults: Any) -> None:
    own = dict(sections[section])
    sections[section] = sections[section].model_copy(
        update={key: value for key, value in defaults.items() if key in own and own[key] is None}
    )


def _fill_defaults(model: str, sections: dict[str, Any]) -> None:
    """The defaults that depend on other values."""
    individuals, traits = sections["individuals"], sections.get("traits")
    _fill(sections, "run", seed=secrets.randbits(32))
    _fill(sections, "individuals", selection=MODELS[model].selection)
    _fill(sections, "initial", p_juveniles=getattr(sections["initial"], "p", None))
    if hasattr(sections["initial"], "prey") and "prey" not in sections:
        _fill(sections, "individuals", prey_size=min(10**15, (20 if traits else 1000) * individuals.size))
    if traits:
        _fill(sections, "initial", prey_trait=traits.optimum, predator_trait=traits.optimum)
    if isinstance(getattr(individuals, "litter", None), Mapping):
        _fill(sections, "parameters", litter_size=consistency.table_mean(individuals.litter))


def _build(given: Tables, folder: Path, name: str, measured: Series | None = None) -> Scenario:
    if "model" not in given:
        raise refusal("model", None, f"give it above the first section, as one of {', '.join(MODELS)}.")
    try:
        model = chosen(given["model"], list(MODELS))
    except BadValue as error:
        raise refusal("model", error.value, error.advice) from None
    classes = section_classes(model, **{extra: model == "fox" and extra in given for extra in ("traits", "prey")})
    for key, value in given.items():
        if key in ("traits", "prey") and key not in classes and isinstance(value, Mapping):
            raise InputError(
                f"[{key}] is for model = 'fox' only, and this is {model!r}. Remove it, or change the model."
            )
        if key != "model" and key not in classes:
            advice = home_of(key, classes) or suggest(key, [*classes, *(["traits", "prey"] if model == "fox" else [])])
            raise refusal(key, value, f"not a section. {advice}")
    sections = {section: build_section(section, given.get(section, {}), classes) for section in classes}
    _fill_defaults(model, sections)
    series = None
    if "prey" in sections:
        measured = measured or read_series(sections["prey"], folder)
        series = tuple(value * sections["prey"].scale for value in measured.values)
    built = Scenario(
        model=model, **sections, name=name, _given=given, _folder=folder, _measured=measured, _series=series
    )
    consistency.check(built)
    return built


def _read(source: str | PathLike[str]) -> tuple[Tables, Path, str]:
    path = Path(source).expanduser()
    preset = str(source).lower()
    if isinstance(source, str) and preset in preset_names() and not path.is_file():
        return parse_toml(preset_text(preset)), Path.cwd(), preset
    if isinstance(source, str) and path.name == source and not path.suffix and not path.exists():
        guess = suggest(source, preset_names()).partition("The choices")[0]
        raise InputError(f"{source!r} is neither a preset nor a file. {guess}`lagopus presets` lists the presets.")
    text = decodings(read_bytes(path, "scenario"))[0]
    folder = path.resolve().parent
    try:
        return parse_toml(text), folder, folder.name if path.stem == "scenario" else path.stem
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def resolve(source: Source, changes: Changes = None) -> Scenario:
    """`scenario`, without its warnings."""
    if isinstance(source, Scenario):
        return source._with(changes) if changes else source
    tables, folder, name = (dict(source), Path.cwd(), "scenario") if isinstance(source, Mapping) else _read(source)
    return _build(changed(lowered(tables), changes or {}), folder, name)


def scenario(source: Source, *, set: Changes = None) -> Scenario:
    """Check a scenario and fill in its defaults.

    `source` is a preset's name, a path, a `Scenario`, or a dictionary laid out like the file. `set` changes keys, as in
    `{"individuals.size": 300, "parameters.fitness.aa": 1.2}`. Raises `InputError` for anything that will not do.
    """
    built = resolve(source, set)
    consistency.warn_of_doubts(built)
    return built
