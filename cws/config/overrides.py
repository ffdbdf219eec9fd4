"""Quote the paths in a command's arguments, so that Hydra's override grammar takes them as people type them."""

import re
from pathlib import Path

from cws.errors import InputError

_PATH_KEY = re.compile(
    r"output|init|resume|repeat|data\.(train|dev|standards\.[\w.-]+)|encoder\.model|method\.([\w.]*model|teacher)"
)
_PATH_LIST_KEY = re.compile(r"data\.(test|partial|raw|source|lexicon|idioms)|encoder\.vectors|method\.\w*models")
_TEXT_KEY = re.compile(r"wandb\.(name|group|project)")
# One item of a comma-separated value. A comma does not end it inside quotes, an interpolation or a list.
_ITEM = re.compile(r"""(?:'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|\$\{[^}]*\}|\[[^\]]*\]|[^,])+""")


def quote(argument: str, sweep: bool) -> str:
    """Return an argument with its paths quoted, as they may hold Chinese, spaces, ``~`` or ``=``.

    Args:
        sweep: Whether the command is a sweep, in which commas separate the values to try.

    Example:
        >>> print(quote("data.raw=[新闻.txt,my novel.txt]", sweep=False))
        data.raw=['新闻.txt','my novel.txt']
    """
    key, equals, value = argument.partition("=")
    name = key.lstrip("+")
    takes_list = bool(_PATH_LIST_KEY.fullmatch(name))
    if not equals or not (takes_list or _PATH_KEY.fullmatch(name) or _TEXT_KEY.fullmatch(name)):
        return argument
    if not value:
        raise InputError(f"{key}= has no value; give one, or null")
    choices = _ITEM.findall(value) if sweep and not _is_file(value) else [value]
    return f"{key}={','.join(quoted_value(choice, takes_list) for choice in choices)}"


def quoted_value(value: str, takes_list: bool = False) -> str:
    """Return one value in Hydra's grammar. Keywords, lists and what is quoted already keep their meaning."""
    if value.lower() in ("null", "true", "false") or value[0] in "'\"" or value.startswith("choice("):
        return value
    if "${" in value and _is_file(value):  # This is a file's name, and not an interpolation.
        value = value.replace("${", "\\${")
    if value[0] == "[" and value[-1] == "]" and not _is_file(value):
        items = [item.strip() for item in _ITEM.findall(value[1:-1])]
        return "[" + ",".join(quoted_value(item) for item in items if item) + "]"
    if takes_list and "," in value and not _is_file(value):
        return quoted_value(f"[{value}]")
    return _in_quotes(value)


def quoted_path(path: str) -> str:
    """Return a value that is nothing but text in Hydra's grammar, even if it looks like a list or a keyword."""
    return _in_quotes(path.replace("${", "\\${"))


def _in_quotes(value: str) -> str:
    # Hydra wants a quote escaped, and any backslashes doubled that come before a quote or at the end.
    escaped = re.sub(r"(\\*)('|$)", lambda match: 2 * match[1] + "\\'" * len(match[2]), value)
    return f"'{escaped}'"


def key_of(override: str) -> str:
    """Return the key that an override sets, adds or deletes."""
    return override.partition("=")[0].lstrip("+~")


def _is_file(value: str) -> bool:
    return Path(value).expanduser().exists()
