"""Write the API reference from the signatures and docstrings of the names in ``public.py``."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from types import MethodType
from typing import get_type_hints

from cws.compat.names import moved
from cws.compat.run_members import PaperMembers
from docs.tools.reference.config import choices_by_settings_class
from docs.tools.reference.examples import with_imports
from docs.tools.reference.markdown import Docstring, anchor, bullet, code, fenced, inline, paragraphs, source_link
from docs.tools.reference.public import MEMBERS, MODULES, names_in, public_objects

_LONGEST_SIGNATURE = 88  # A longer one would scroll on the site.
_CLASS_NAME = re.compile(r"`([A-Z]\w+)`")
_CONSTANTS = {
    "cws.data.SAMPLE": "The folder of the embedded sample, as a `Path`. It holds `train.txt`, `test.txt`, `raw.txt`,\n"
    "`lexicon.txt`, `partial.txt` and `source.txt`."
}


def generate() -> Iterator[str]:
    """Yield the blocks of the page: a list of contents, and then a section for each module."""
    modules = {module: dict(names_in(module)) for module in MODULES}
    contents = []
    for module, objects in modules.items():
        links = [f"[`{name.removeprefix(f'{module}.')}`]({anchor(name)})" for name in objects]
        contents.append(bullet(f"**{module}**: {', '.join(links)}"))
    yield "\n".join(contents)
    for module, objects in modules.items():
        yield f"## Module `{module}`"
        for name, value in objects.items():
            yield f"### `{name}`"
            if inspect.isclass(value):
                yield from _class(name, value)
            elif callable(value):
                yield from _function(name, value)
            else:
                yield _CONSTANTS[name]


def _function(name: str, function: Callable) -> Iterator[str]:
    yield _signature(name.rpartition(".")[2], function)
    yield from _described(function)
    yield f"Source: {source_link(inspect.getfile(inspect.unwrap(function)))}"


def _class(name: str, cls: type) -> Iterator[str]:
    short_name = name.rpartition(".")[2]
    routines, attributes = members_of(name, cls)
    if not issubclass(cls, BaseException) and inspect.signature(cls).parameters:
        yield _signature(short_name, cls)
    yield from _described(cls, attributes)
    public_names = {value: each for each, value in public_objects().items() if inspect.isclass(value)}
    base = next((public_names[each] for each in cls.__mro__[1:] if each in public_names), None)
    inheritance = f"It also has the members of [`{base}`]({anchor(base)}). " if base else ""
    if issubclass(cls, BaseException):
        inheritance = f"It is a `{cls.__base__.__name__}`. "
    yield f"{inheritance}Source: {source_link(inspect.getfile(cls))}"
    for member, routine in routines.items():
        yield f"#### `{short_name}.{member}`"
        yield _signature(member.rpartition(".")[2], routine)
        yield from _described(routine)


def members_of(name: str, cls: type) -> tuple[dict[str, Callable], dict[str, str]]:
    """Return the public methods of a class, and the description of each of its public attributes."""
    routines, attributes = {}, {}
    for member in MEMBERS.get(name, "").split():
        outer, _, last = member.rpartition(".")
        owner = _result_type(cls, outer) if outer else cls
        if routine := _routine(owner, last):
            routines[member] = routine
        else:
            attributes[member] = _attribute_text(owner, last)
    return routines, attributes


def _routine(cls: type, name: str) -> Callable | None:
    """Return a method of a class, or None if the name is that of an attribute."""
    value = getattr(cls, name, None)
    if value is not None and value is vars(PaperMembers).get(name):  # It only passes the run to a paper's function.
        return MethodType(moved("cws.job.Run", name), cls)
    return value if inspect.isfunction(value) or inspect.ismethod(value) else None


def _result_type(cls: type, name: str) -> type:
    """Return the class of what a property or a method gives."""
    routine = _routine(cls, name)
    function = getattr(routine, "__func__", routine) or getattr(cls, name).fget
    return function if inspect.isclass(function) else get_type_hints(function)["return"]


def _attribute_text(cls: type, name: str) -> str:
    """Return what a class or a base says of an attribute, in a property's docstring or in its own."""
    for each in cls.__mro__:
        value = vars(each).get(name)
        is_property = isinstance(value, property | cached_property) or hasattr(value, "wrapped")  # Or torch's lazy one.
        if is_property and value.__doc__:
            return " ".join(Docstring.of(value).text.split())
        docstring = Docstring.of(each)
        if text := docstring.entries("Attributes").get(name) or docstring.entries("Args").get(name):
            return text
    return ""


def _described(owner: object, attributes: dict[str, str] | None = None) -> Iterator[str]:
    """Yield a docstring's text and its sections. Of its attributes, only the given ones are public."""
    docstring = Docstring.of(owner)
    yield from map(_with_links, paragraphs(docstring.text))
    for title, entries in {"Arguments": docstring.entries("Args"), "Attributes": attributes}.items():
        if entries:
            yield f"**{title}**"
            yield "\n".join(bullet(f"{code(name)}: {_with_links(inline(text))}") for name, text in entries.items())
    for title in ("Returns", "Yields", "Raises"):
        if title in docstring.sections:
            yield f"**{title}:** {inline(docstring.sections[title])}".replace("\n    ", "\n")
    if "Example" in docstring.sections:
        yield fenced(with_imports(docstring.sections["Example"], owner), "pycon")


def _with_links(block: str) -> str:
    """Link the name of each public class to its section, and that of each settings class to its config keys."""
    if block.startswith("```"):
        return block
    targets = {cls.__name__: f"config.md{anchor(choice)}" for cls, choice in choices_by_settings_class().items()}
    targets |= {name.rpartition(".")[2]: anchor(name) for name in public_objects()}
    return _CLASS_NAME.sub(lambda name: f"[{name[0]}]({targets[name[1]]})" if name[1] in targets else name[0], block)


def _signature(name: str, target: Callable) -> str:
    """Return a signature with its annotations as the source spells them, which is shorter than what they stand for."""
    function = getattr(target, "__func__", target)
    annotations = _annotations(function.__init__ if inspect.isclass(function) else function)
    parameters = []
    for parameter in inspect.signature(target).parameters.values():
        if parameter.name == "self":
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not any(each.startswith("*") for each in parameters):
            parameters.append("*")
        text = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
        if parameter.name in annotations:
            text += f": {annotations[parameter.name]}"
        if parameter.default is not parameter.empty:
            text += (" = " if parameter.name in annotations else "=") + _default(parameter.default)
        parameters.append(text)
    result = f" -> {annotations['return']}" if "return" in annotations and not inspect.isclass(function) else ""
    signature = f"{name}({', '.join(parameters)}){result}"
    if len(signature) > _LONGEST_SIGNATURE:
        signature = "\n".join([f"{name}(", *(f"    {each}," for each in parameters), f"){result}"])
    return fenced(signature, "python")


def _annotations(function: Callable) -> dict[str, str]:
    """Return the text of a function's annotations. A dataclass's constructor has no source, and so none."""
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, TypeError):
        return {}
    nodes = {each.arg: each.annotation for each in ast.walk(definition.args) if isinstance(each, ast.arg)}
    nodes["return"] = definition.returns
    return {name: ast.unparse(node).strip("'") for name, node in nodes.items() if node}


def _default(value: object) -> str:
    text = getattr(value, "__name__", None) or repr(value)
    return "..." if text.startswith("<") else text
