"""Find the YAML files that a command reads, and name the line of any fault in them."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

from cws.config.overrides import key_of, quoted_value
from cws.corpus.files.signatures import refuse_lfs_pointer
from cws.errors import InputError
from cws.locations import CONF

_DIR_FLAGS = ("--config-dir", "-cd")
_PATH_FLAGS = ("--config-path", "-cp")
_NAME_FLAGS = ("--config-name", "-cn")
_OTHER_SPACES = "\u00a0\u2002-\u200a\u202f\u3000"
# YAML takes those spaces for text, which changes the meaning of a line if one is in its indent or after its key.
_ODD_SPACE = re.compile(rf"[ -]*([\w.@/-]+(: *)?)?[{_OTHER_SPACES}]")


class ConfigFiles:
    """The config folders of one command, with ours first, as Hydra searches them.

    Args:
        arguments: The command's arguments, as they were typed.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        self._arguments = list(arguments)
        self._config_dirs = [Path(each).expanduser().absolute() for each in self._values_of(_DIR_FLAGS)]
        searched = [argument for argument in arguments if key_of(argument) == "hydra.searchpath"]
        others = [*self._values_of(_PATH_FLAGS), *re.findall(r"file://([^,'\"\]]+)", " ".join(searched))]
        self.folders = [CONF, *self._config_dirs, *map(Path, others)]

    def check(self) -> None:
        """Refuse a missing folder, a primary config that ours would hide, and a fault in any file that is named."""
        for folder in self._config_dirs:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder}: no such folder")
            if "config" in self._primary_names() and (folder / "config.yaml").is_file():
                raise InputError(
                    f"{folder / 'config.yaml'}: cws's own config.yaml hides this file; "
                    f"to use it, write --config-path {folder} in place of --config-dir, and set output"
                )
        for file in self.named():
            check_yaml(file)

    def as_overrides(self) -> list[str]:
        """Return the arguments with ``--config-dir`` turned into the override that means the same to ``compose``."""
        overrides = []
        words = iter(self._arguments)
        for word in words:
            if word in _DIR_FLAGS:
                next(words, None)
            elif word.partition("=")[0] not in _DIR_FLAGS:
                overrides.append(word)
        if not self._config_dirs:
            return overrides
        search_path = ",".join(quoted_value(f"file://{folder}") for folder in self._config_dirs)
        return [f"hydra.searchpath=[{search_path}]", *overrides]

    def named(self, group: str | None = None) -> Iterator[Path]:
        """Yield the files that the arguments choose, as ``experiment=mine`` does, in one group or in all."""
        names = [] if group else self._primary_names()
        for argument in self._arguments:
            key = key_of(argument)
            if "." not in key and group in (None, key):
                choices = argument.partition("=")[2].strip("[]").split(",")
                names += [f"{key}/{choice.removesuffix('.yaml')}" for choice in choices]
        for name in names:
            candidates = (folder / f"{name}.yaml" for folder in self.folders)
            yield from [file for file in candidates if file.is_file()][:1]

    def check_all(self) -> None:
        """Look for a fault in every file. This is for when Hydra has failed on a file that another one includes."""
        for folder in self.folders:
            for file in sorted(folder.rglob("*.yaml")):
                check_yaml(file)

    def place_of(self, key: str) -> str:
        """Return ``"FILE:LINE: "`` for the line that sets a dotted key, if a named file has one, or else nothing."""
        sets_key = re.compile(rf"(^|[\s{{,]){re.escape(key.rpartition('.')[2])}\s*:")
        if key not in map(key_of, self._arguments):
            for file in self.named():
                for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1):
                    if sets_key.search(line):
                        return f"{file}:{number}: "
        return ""

    def _primary_names(self) -> list[str]:
        return [name.removesuffix(".yaml") for name in self._values_of(_NAME_FLAGS)]

    def _values_of(self, flags: Sequence[str]) -> list[str]:
        """Return the values of a flag, which may be written ``--flag VALUE`` or ``--flag=VALUE``."""
        values = []
        for word, next_word in zip(self._arguments, [*self._arguments[1:], ""], strict=False):
            flag, _, value = word.partition("=")
            if flag in flags:
                values.append(value or next_word)
        return values


def check_yaml(file: Path) -> None:
    """Refuse a file that Hydra could not read, or would misread."""
    refuse_lfs_pointer(file, str(file))
    content = file.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line_number = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}:{line_number}: this line is not UTF-8; save the file as UTF-8") from None
    for number, line in enumerate(text.splitlines(), 1):
        if line.lstrip().startswith("```"):
            raise InputError(f"{file}:{number}: this is a Markdown fence, not YAML; delete the line")
        if _ODD_SPACE.match(line):
            raise InputError(f"{file}:{number}: this line has a no-break or wide space; type plain spaces")
    try:
        document = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise InputError(describe_yaml_error(error, file, text)) from None
    if document is not None and not isinstance(document, yaml.MappingNode):
        raise InputError(f"{file}:{document.start_mark.line + 1}: a config holds keys; write each as KEY: VALUE")


def describe_yaml_error(error: yaml.YAMLError, file: Path | None = None, text: str = "") -> str:
    """Return the parser's complaint as one line that starts with the file and the line."""
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        line_number = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return f"{file or 'config'}:{line_number}: {str(error).splitlines()[0]}; delete that character"
    problem = str(getattr(error, "problem", ""))
    if r"'\t'" in problem:
        return f"{file or mark.name}:{mark.line + 1}: this line has a tab, which YAML does not allow; type spaces"
    return f"{file or mark.name}:{mark.line + 1}: this is not valid YAML ({problem}); correct the line"
