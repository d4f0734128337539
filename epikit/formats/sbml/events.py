"""Turn SBML's events at a time into the changes of a model."""

import re
from itertools import combinations
from typing import Any

from epikit.errors import EpikitError, listed
from epikit.formats.sbml.mathematics import bracketed, written
from epikit.formats.sbml.symbols import Symbols, about
from epikit.model import Model
from epikit.model.rates import TIME
from epikit.model.switches import zero_of

_JUST_AFTER = 1e-9  # `time > 5` does not yet hold at 5


def with_events(model: Model, file: Symbols) -> Model:
    """Add a change for each event."""
    changes: dict[str, dict[str, str]] = {}
    for event in file.model.getListOfEvents():
        targets = {part.getVariable(): part for part in event.getListOfEventAssignments()}
        with about(f"in the event {event.getId() or event.getName()}"):
            for name in {*targets, *file.derived}:
                if file.size(name) != "1" and file.species[name].getCompartment() in targets:
                    raise EpikitError(f"setting both the concentration {name} and its size is not supported")
            values = {file.names[name]: file.formula(name, part) for name, part in targets.items()}
            day, strict, guard = _timing(event, model, file)
        if strict and not values.keys().isdisjoint(model.compartments):
            day = f"{day} + {_JUST_AFTER}"
        while day in changes:
            day = f"({day})"
        if values:
            changes[day] = {n: f"piecewise({v}, {guard}, {n})" if guard else v for n, v in values.items()}
    model = model.rebuild(changes=changes) if changes else model
    for first, second in combinations(model.schedule(), 2):
        if second.day - first.day < 2 * _JUST_AFTER:
            uses = [
                set(c.values).union(*(v.free_symbols for v in c.values.values())) for c in (first, second)
            ]
            if shared := (first.values.keys() & uses[1]) | (second.values.keys() & uses[0]):
                raise EpikitError(
                    f"two events at time {first.day:g} use {listed(shared)}, in no stated order"
                )
    return model


def _timing(event: Any, model: Model, file: Symbols) -> tuple[str, bool, str]:
    """The one time at which an event can fire, whether it fires only just after, and what else must hold then."""
    if event.isSetDelay() and file.writer.text(event.getDelay().getMath()) != "0":
        raise EpikitError("a delay is not supported")
    trigger = event.getTrigger()
    options = file.writer.condition(trigger.getMath()) if trigger and trigger.isSetMath() else []
    moving = {*model.compartments, *(file.names[name] for name in file.reset)}
    days, guard = [], []
    for comparison in options[0] if len(options) == 1 else ():
        refusal = EpikitError(f"the trigger {comparison} is not supported: only events at a time are")
        if "piecewise" in comparison:
            raise refusal
        left, sign, right = re.split(r" ([<>]=?|[=!]=) ", comparison)
        gap = model.parse(f"{left} - {bracketed(right)}")
        if (
            moving & {s.name for s in gap.free_symbols}
            or gap.has(TIME)
            and (sign == "!=" or zero_of(gap) is None)
        ):
            raise refusal
        if gap.has(TIME) and (sign == "==" or (model.substitute(gap.diff(TIME)) > 0) == (sign[0] == ">")):
            days.append(({left: right, right: left}.get("t") or str(zero_of(gap)), len(sign) == 1))
        else:
            guard.append(comparison)
    if len(days) != 1:
        raise EpikitError("its trigger is not supported: only events at one time are")
    ((day, strict),) = days
    when = float(model.substitute(model.parse(day)))
    if when < 0 or (when == 0 and not strict):
        if trigger.getInitialValue():
            raise EpikitError("a trigger that holds before the run starts is not supported")
        day, strict = "0" if when else day, False
    return day, strict, written([guard]) if guard else ""
