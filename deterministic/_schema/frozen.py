"""These tables and lists cannot be edited, so that the scenario that was checked is the one that runs."""

import copy
from typing import Any, NoReturn

from deterministic._runtime.errors import InputError


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise InputError("A scenario cannot be edited in place. Make a changed one: ibm.scenario(old, set={KEY: VALUE}).")


class _FrozenDict(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> Any:
        return _FrozenDict, (dict(self),)

    def __copy__(self) -> Any:
        return dict(self)

    def __deepcopy__(self, memo: Any) -> Any:
        return copy.deepcopy(dict(self))


class _FrozenList(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> Any:
        return _FrozenList, (list(self),)

    def __copy__(self) -> Any:
        return list(self)

    def __deepcopy__(self, memo: Any) -> Any:
        return copy.deepcopy(list(self))


def frozen(value: Any) -> Any:
    """Return `value` with all its dictionaries and lists made read-only. Copies of them can be edited."""
    if isinstance(value, dict):
        return _FrozenDict({key: frozen(entry) for key, entry in value.items()})
    return _FrozenList(map(frozen, value)) if isinstance(value, list) else value
