"""The command `import` writes each scenario of a Vortex project as a life table."""

import os
import re
from pathlib import Path

from deterministic._runtime.errors import InputError
from deterministic._runtime.threads import progress_bar
from ibm._scenario.scenario import peak_animals_of, resolve
from ibm._tables.text import decoded, read_bytes, readable, user_path
from ibm._tables.toml import parse_toml
from ibm._vortex.project import parse_project
from ibm._vortex.translation import Translation, refusals_in_words, translate

_DEVICES_OF_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def _checked_translations(path: Path) -> list[Translation]:
    text, translations = decoded(read_bytes(path, "project")), []
    try:
        root = parse_project(text)
        with progress_bar(scenarios := len(root.findall("Scenario")), "scenario") as bar:
            for number in range(scenarios):
                translations.append(translate(root, number, peak_animals_of))
                if translations[-1].text:
                    resolve(parse_toml(translations[-1].text))
                bar.update()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return translations


def _file_names(translations: list[Translation]) -> list[str]:
    """Return a name for each scenario's file, which no file system confuses with another or takes as a path."""
    names: dict[str, str] = {}
    for translation in translations:
        stem = first = re.sub(r"\W+", "-", translation.name[:60]).strip("-") or "unnamed"
        for number in range(2, len(translations) + 3):
            if stem.casefold() in names or _DEVICES_OF_WINDOWS.fullmatch(stem):
                stem = f"{first}-{number}"
        names[stem.casefold()] = f"{stem}.toml"
    return list(names.values())


def import_project(project: str, out: str, overwrite: bool) -> str:
    """Write the scenarios that can be translated, and return the answer. Raise `InputError` if any is refused."""
    path, folder = user_path(project, "project"), user_path(out, "--out")
    translations = _checked_translations(path)
    files = {folder / name: each for name, each in zip(_file_names(translations), translations) if each.text}
    for file in (file for file in files if os.path.lexists(file) and not overwrite):
        raise InputError(f"{file} is there already. Name another folder with --out, or add --overwrite.")
    lines = []
    for file, translation in files.items():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)
            file.write_text(translation.text, "utf-8")
        except OSError as error:
            raise InputError(f"Cannot write {file} ({error.strerror}). Name another folder with --out.") from None
        lines.append(f"The scenario {translation.name} is written to {readable(str(file))}")
        lines += [f"  Not quite as in Vortex: {sentence}" for sentence in translation.differences]
    if len(files) < len(translations):
        left = f"{len(translations) - len(files):,} of {len(translations):,} scenarios cannot be imported. " * bool(
            files
        )
        raise InputError("\n".join([f"{path}: {left}{refusals_in_words(translations)}", *lines]))
    return "\n".join(lines)
