"""Write a model as SBML Level 3 Version 2, so that other programs can run it.

libSBML could write the XML, but it rounds every number to 15 digits, so the file would hold another model.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import sympy

from epikit.model import Model, require_model
from epikit.model.rates import TIME
from epikit.model.typeset import greek_name

_SBML = "http://www.sbml.org/sbml/level3/version2/core"
_MATHML = "http://www.w3.org/1998/Math/MathML"
_XHTML = "http://www.w3.org/1999/xhtml"
_CLOCK = "http://www.sbml.org/sbml/symbols/time"
_OPERATORS = {
    sympy.Add: "plus",
    sympy.Mul: "times",
    sympy.Pow: "power",
    sympy.exp: "exp",
    sympy.log: "ln",
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.tanh: "tanh",
    sympy.Min: "min",
    sympy.Max: "max",
    sympy.Abs: "abs",  # what sympy makes of sqrt(t^2)
    sympy.And: "and",
    sympy.Or: "or",
    sympy.Lt: "lt",
    sympy.Le: "leq",
    sympy.Gt: "gt",
    sympy.Ge: "geq",
    sympy.Eq: "eq",
    sympy.Ne: "neq",
}
_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def to_sbml(model: Model, name: str = "model") -> str:
    """Write a model as SBML Level 3 Version 2.

    Compartments become species that are measured as amounts, flows become reactions, definitions become
    assignment rules, and `changes` events. Each keeps its name as its id if that is ASCII, as SBML requires.
    Otherwise the id spells the name out (``β`` becomes ``beta``), and the ``name`` attribute keeps the original.

    Parameters
    ----------
    model
        The model, with the values to write.
    name
        A title for it.

    Returns
    -------
    str
        The document, to be saved as UTF-8.
    """
    require_model(model)
    system = model.system
    own = [*model.compartments, *model.parameters, *model.where]
    taken = set(filter(_ID.fullmatch, own))
    ids = {n: n if _ID.fullmatch(n) else _new_id(n, taken) for n in own}
    space = _new_id("population", taken)

    def declare(parent: Element, tag: str, called: str, **attributes: str) -> None:
        element = SubElement(parent, tag, {"id": ids[called], "name": called, **attributes})
        note = model.notes.get(called)
        if note and (words := "; ".join(filter(None, [note.meaning, note.unit]))):
            SubElement(SubElement(element, "notes"), "p", xmlns=_XHTML).text = words

    def add_math(parent: Element, tag: str, formula: sympy.Basic, **attributes: str) -> None:
        SubElement(SubElement(parent, tag, attributes), "math", xmlns=_MATHML).append(_mathml(formula, ids))

    root = Element("sbml", xmlns=_SBML, level="3", version="2")
    body = SubElement(root, "model", id=_new_id(str(name), taken), name=str(name))
    spaces = SubElement(body, "listOfCompartments")
    SubElement(spaces, "compartment", id=space, spatialDimensions="3", size="1", constant="true")

    species = SubElement(body, "listOfSpecies")
    counted = {"hasOnlySubstanceUnits": "true", "boundaryCondition": "false", "constant": "false"}
    for called, value in model.initial.items():
        declare(species, "species", called, compartment=space, initialAmount=repr(value), **counted)

    parameters = SubElement(body, "listOfParameters")
    schedule = model.schedule()
    changed = {symbol.name for change in schedule for symbol in change.values}
    for called, value in model.parameters.items():
        declare(
            parameters, "parameter", called, value=repr(value), constant=str(called not in changed).lower()
        )
    starts = SubElement(body, "listOfInitialAssignments")
    for called, text in model.initial_formulas.items():
        add_math(starts, "initialAssignment", model.parse(text), symbol=ids[called])
    rules = SubElement(body, "listOfRules")
    for called, definition in system.definitions.items():
        declare(parameters, "parameter", called, constant="false")
        add_math(rules, "assignmentRule", definition, variable=ids[called])

    reactions = SubElement(body, "listOfReactions")
    for flow in system.flows:
        label = _new_id(f"{flow.source or 'outside'}_to_{flow.target or 'outside'}", taken)
        reaction = SubElement(reactions, "reaction", id=label, name=flow.name, reversible="false")
        for tag, end in (("listOfReactants", flow.source), ("listOfProducts", flow.target)):
            if end:
                ends = SubElement(reaction, tag)
                SubElement(ends, "speciesReference", species=ids[end], stoichiometry="1", constant="true")
        read = {symbol.name for symbol in flow.rate.free_symbols | flow.written.free_symbols}
        modifiers = SubElement(reaction, "listOfModifiers")
        for other in model.compartments:
            if other in read and other not in (flow.source, flow.target):
                SubElement(modifiers, "modifierSpeciesReference", species=ids[other])
        add_math(reaction, "kineticLaw", flow.written)

    events = SubElement(body, "listOfEvents")
    days = [max(change.day, 0) for change in schedule]
    for place, change in enumerate(schedule):
        event = SubElement(events, "event", id=_new_id("change", taken), useValuesFromTriggerTime="false")
        add_math(event, "trigger", sympy.Ge(TIME, change.when), initialValue="false", persistent="true")
        if days.count(days[place]) > 1:
            add_math(event, "priority", sympy.Integer(len(days) - place))
        assignments = SubElement(event, "listOfEventAssignments")
        for symbol, formula in change.values.items():
            if change.day >= 0 or symbol in system.parameters:  # an earlier pulse is in the initial state
                add_math(assignments, "eventAssignment", formula, variable=ids[symbol.name])

    for parent in (body, *reactions, *events):
        parent[:] = [child for child in parent if len(child)]  # some readers refuse an empty list
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + _NOT_XML.sub(" ", tostring(root, "unicode")) + "\n"


def _new_id(name: str, taken: set[str]) -> str:
    """Spell a name in ASCII, make it differ from the ids that are `taken`, and add it to them."""
    bare = (letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    letters = (x if x.isascii() else greek_name(x) or f"u{ord(x):04x}" for x in bare)
    stem = re.sub(r"\W|^(?=\d|$)", "_", "".join(letters))
    found, number = stem, 1
    while found in taken:
        number += 1
        found = f"{stem}_{number}"
    taken.add(found)
    return found


def _leaf(tag: str, text: str, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.text = text
    return element


def _apply(operator: str, arguments: Iterable[Element]) -> Element:
    element = Element("apply")
    element.extend([Element(operator), *arguments])
    return element


def _mathml(expression: sympy.Basic, ids: Mapping[str, str]) -> Element:
    """Write an expression in the part of MathML that SBML allows."""
    if expression == TIME:
        return _leaf("csymbol", "t", encoding="text", definitionURL=_CLOCK)
    if expression.is_Symbol:
        return _leaf("ci", ids[expression.name])
    if isinstance(expression, sympy.Heaviside):
        return _mathml(expression.rewrite(sympy.Piecewise), ids)
    if expression.is_Piecewise:
        cases = Element("piecewise")
        for value, condition in expression.args:
            tag, parts = ("otherwise", [value]) if condition is sympy.true else ("piece", [value, condition])
            SubElement(cases, tag).extend([_mathml(part, ids) for part in parts])
        return cases
    if isinstance(expression, sympy.Rel | sympy.And | sympy.Or):
        return _apply(_OPERATORS[expression.func], (_mathml(part, ids) for part in expression.args))
    if expression.is_number:
        digits, _, power = repr(float(expression)).partition("e")
        number = _leaf("cn", digits, **({"type": "e-notation"} if power else {}))
        if power:
            SubElement(number, "sep").tail = str(int(power))
        return number
    factors = sympy.Mul.make_args(expression)
    if below := [factor for factor in factors if factor.is_Pow and factor.exp == -1]:
        above = sympy.Mul(*(factor for factor in factors if factor not in below))
        return _apply("divide", [_mathml(above, ids), _mathml(sympy.Mul(*(f.base for f in below)), ids)])
    return _apply(_OPERATORS[expression.func], (_mathml(part, ids) for part in expression.args))
