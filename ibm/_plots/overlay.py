"""This module draws a panel in one colour and under one label, so that results can be laid over each other.

The legend then has a coloured entry for each result, and a grey one for each kind of line or band. Where one kind
of line means different things in different results, as with two thresholds, its entries keep their results' colours.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

from matplotlib.collections import Collection
from matplotlib.colors import is_color_like, same_color
from matplotlib.container import ErrorbarContainer
from matplotlib.lines import Line2D

from deterministic._runtime.errors import InputError
from ibm._plots.layout import Panel
from ibm._plots.scales import LOGIT, drop_densities
from ibm._plots.style import GREY, PALETTE, add_key, literal, set_heading

_PLAN_ENTRIES: WeakSet[Any] = WeakSet()
_IN_OWN_COLOUR: WeakSet[Any] = WeakSet()
_ONLY_COLOUR: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # by key: its plan's colour, or grey if plans share it
_TITLES: WeakKeyDictionary[Any, dict[str, list[str]]] = WeakKeyDictionary()  # by axes: the labels of each title's plans


class Plan(NamedTuple):
    """A plan has the colour and the label of one result among several. Either may be None."""

    colour: Any
    label: str | None


def checked_plan(colour: Any, label: str | None) -> Plan | None:
    """Return the plan that a user asked for, or None if neither a colour nor a label was given."""
    if colour is not None and not is_color_like(colour):
        raise InputError(f"color is {colour!r}. Give one matplotlib colour, such as 'tab:red' or '#0173b2'.")
    return None if colour is None and label is None else Plan(colour, label)


def keep_colour(artists: Iterable[Any]) -> None:
    """Mark what belongs to no one plan, such as the fitted past of a forecast."""
    _IN_OWN_COLOUR.update(artists)


def _marks(ax: Any) -> list[Any]:
    return [*ax.lines, *ax.collections, *ax.containers]


def _unused_colour(ax: Any) -> Any:
    unused = (colour for colour in PALETTE if not any(same_color(colour, line.get_color()) for line in ax.lines))
    return next(unused, GREY)


def _replace_by_key(ax: Any, handle: Any, colour: Any) -> None:
    """Take a mark out of the legend, and add a grey entry of its kind unless there is one."""
    words = handle.get_label()
    handle.set_label(f"_{words}")
    if words in ax.get_legend_handles_labels()[1]:
        _ONLY_COLOUR.update((key, GREY) for key in ax.lines if key in _ONLY_COLOUR and key.get_label() == words)
        return
    if isinstance(handle, Collection):
        return add_key(ax, words)
    line = handle.lines[0] if isinstance(handle, ErrorbarContainer) else handle
    look = {"linestyle": line.get_linestyle(), "linewidth": line.get_linewidth(), "marker": line.get_marker()}
    look |= {"markersize": line.get_markersize(), "fillstyle": line.get_fillstyle()}
    (key,) = ax.plot([], [], color=GREY, label=words, **look)
    _ONLY_COLOUR[key] = colour


def _tell_keys_apart(ax: Any) -> None:
    """Give keys that look alike the colours of their plans."""
    looks = {
        key: (key.get_linestyle(), key.get_linewidth(), key.get_marker()) for key in ax.lines if key in _ONLY_COLOUR
    }
    for key, look in looks.items():
        key.set_color(_ONLY_COLOUR[key] if list(looks.values()).count(look) > 1 else GREY)


def _draw_over(panel: Panel, ax: Any) -> None:
    """Draw a panel on axes that hold others. All stay in view, and an axis label that differs is added."""
    before = {name: (getattr(ax, f"get_{name}scale")(), getattr(ax, f"get_{name}lim")()) for name in "xy"}
    texts = {text: text.get_text() for text in (ax.xaxis.label, ax.yaxis.label)}
    ax.set_autoscale_on(True)
    panel(ax)
    for name, (scale, ends) in before.items():
        now = getattr(ax, f"get_{name}lim")()
        if not getattr(ax, f"get_autoscale{name}_on")() and scale == getattr(ax, f"get_{name}scale")() != "function":
            getattr(ax, f"set_{name}lim")(sorted((min(*ends, *now), max(*ends, *now)), reverse=bool(now[0] > now[1])))
    for text, words in texts.items():
        if words and not text.get_text().endswith(LOGIT):
            labels = dict.fromkeys([*words.split("\nor "), text.get_text()])
            if len(labels) > 1:  # The title says which plan has which threshold.
                labels = dict.fromkeys(re.sub(r"below \S+ animals", "below the threshold", each) for each in labels)
            text.set_text("\nor ".join(labels))
    drop_densities(ax)


def _joint_title(ax: Any, earlier: str, plan: Plan) -> str:
    """Return a title for all that the axes hold. Where the plans' titles differ, each names its plans."""
    titles = _TITLES.get(ax) if earlier else None
    titles = _TITLES[ax] = titles or {title: [] for title in earlier.split("\nor ") if title}
    titles.setdefault(ax.get_title(), []).extend([] if plan.label is None else [literal(plan.label)])
    named = (title + f" ({', '.join(labels)})" * bool(labels and len(titles) > 1) for title, labels in titles.items())
    return "\nor ".join(named)


def draw_plan(panel: Panel, plan: Plan, ax: Any) -> None:
    """Draw a panel in the plan's colour, or else in one that the axes do not have yet."""
    colour, earlier = _unused_colour(ax) if plan.colour is None else plan.colour, set(map(id, _marks(ax)))
    title = ax.get_title() if ax.has_data() else ""
    if ax.has_data():
        _draw_over(panel, ax)
    else:
        panel(ax)
    new = [mark for mark in _marks(ax) if id(mark) not in earlier and mark not in _IN_OWN_COLOUR]
    in_legend = set(map(id, ax.get_legend_handles_labels()[0]))
    for mark in new:
        if isinstance(mark, Line2D):
            mark.set(color=colour, markeredgecolor=colour, markerfacecolor=colour)
        elif isinstance(mark, Collection):
            mark.set_color([colour])
        if id(mark) in in_legend:
            _replace_by_key(ax, mark, colour)
    _tell_keys_apart(ax)
    if plan.label is not None:
        words = literal(plan.label)
        words = "\N{ZERO WIDTH SPACE}" * words.startswith("_") + words  # Matplotlib would leave such a label out.
        _PLAN_ENTRIES.update(ax.plot([], [], color=colour, linewidth=2.4, label=words))
    handles = sorted(ax.get_legend_handles_labels()[0], key=lambda handle: handle not in _PLAN_ENTRIES)
    set_heading(ax, _joint_title(ax, title, plan), handles)
