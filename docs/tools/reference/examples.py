"""Make a docstring's example stand alone. As a doctest it sees every name of its module, but a reader needs imports."""

import ast
import doctest
import inspect
import re
import sys
from collections.abc import Iterator

from docs.tools.reference.public import public_objects

_DOCTEST_OPTION = re.compile(r"  # doctest: .*")


def with_imports(example: str, owner: object) -> str:
    """Return an example from the docstring of ``owner``, after an import of each name that it takes from its module."""
    source = "".join(each.source for each in doctest.DocTestParser().get_examples(example))
    module_names = vars(sys.modules[owner.__module__])
    imports = [_import_of(name, module_names[name], owner) for name in _free_names(source) if name in module_names]
    lines = [f">>> {line}" for line in sorted(set(imports), key=lambda line: (line.startswith("from"), line))]
    return "\n".join([*lines, _DOCTEST_OPTION.sub("", example)])


def _free_names(source: str) -> Iterator[str]:
    """Yield the names that some code reads and never binds."""
    read, bound = [], set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            read.append(node.id)
        elif isinstance(node, ast.Name):
            bound.add(node.id)
        elif isinstance(node, ast.alias):
            bound.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.ClassDef | ast.FunctionDef):
            bound.add(node.name)
    return (name for name in read if name not in bound)


def _import_of(name: str, value: object, owner: object) -> str:
    """Return the statement that binds a name to a value, by the value's public name if it has one."""
    if inspect.ismodule(value):
        statement, imported = f"import {value.__name__}", value.__name__
    else:
        public_name = next((each for each, public in public_objects().items() if public is value), None)
        home = getattr(value, "__module__", owner.__module__)
        module, _, imported = (public_name or f"{home}.{name}").rpartition(".")
        statement = f"from {module} import {imported}"
    return statement if imported == name else f"{statement} as {name}"
