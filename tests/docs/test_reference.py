"""The generated pages are current, and the code gives them something to say of every public name and key."""

import inspect

import pytest

from cws.methods.catalog import METHODS
from docs.tools.reference import pages
from docs.tools.reference.api import members_of
from docs.tools.reference.config import CONF, settings_keys, yaml_keys
from docs.tools.reference.markdown import Docstring
from docs.tools.reference.public import MEMBERS, public_objects


def test_the_generated_pages_are_current():
    stale = [path.name for path, text in pages().items() if path.read_text("utf-8") != text]
    assert not stale, "run `make reference`, and commit the result"


def test_every_public_class_and_function_has_an_example():
    callables = {name: value for name, value in public_objects().items() if callable(value)}
    examples = {name: Docstring.of(value).sections.get("Example", "") for name, value in callables.items()}
    assert [name for name, example in examples.items() if ">>> " not in example] == []


@pytest.mark.parametrize("name", MEMBERS)
def test_every_public_member_is_described(name):
    routines, attributes = members_of(name, public_objects()[name])
    descriptions = attributes | {member: inspect.getdoc(routine) for member, routine in routines.items()}
    assert [member for member, text in descriptions.items() if not text] == []


def test_every_config_key_is_explained():
    files = [CONF / "config.yaml", CONF / "data" / "files.yaml", CONF / "features" / "base.yaml"]
    files += [path for group in ("encoder", "optim", "scheduler", "trainer") for path in (CONF / group).glob("*.yaml")]
    keys = [key for path in files for key in yaml_keys(path)]
    explained = {key.name for key in keys if key.meaning}
    assert {key.name for key in keys} - explained == set()
    for entry in METHODS.values():
        assert [key.name for key in settings_keys(entry.settings_class, "method.") if not key.meaning] == []
