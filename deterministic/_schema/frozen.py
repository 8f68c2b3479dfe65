"""Tables and lists that cannot be edited, so that a checked scenario is the one that runs and is saved."""

import copy
from typing import Any, NoReturn

from deterministic._runtime.errors import InputError


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise InputError("A scenario cannot be edited in place. Make a changed one: ibm.scenario(old, set={KEY: VALUE}).")


class _Table(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> Any:
        return _Table, (dict(self),)

    def __copy__(self) -> Any:
        return dict(self)

    def __deepcopy__(self, memo: Any) -> Any:
        return copy.deepcopy(dict(self))


class _List(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> Any:
        return _List, (list(self),)

    def __copy__(self) -> Any:
        return list(self)

    def __deepcopy__(self, memo: Any) -> Any:
        return copy.deepcopy(list(self))


def frozen(value: Any) -> Any:
    """Its copies can be edited."""
    if isinstance(value, dict):
        return _Table({key: frozen(own) for key, own in value.items()})
    return _List(map(frozen, value)) if isinstance(value, list) else value
