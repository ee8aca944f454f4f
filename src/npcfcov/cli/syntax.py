"""Where a config's YAML goes wrong. Snakemake would say only that it does."""

import json
from contextlib import suppress
from pathlib import Path

import yaml

from npcfcov.core.errors import InputError


def require_valid_yaml(path: Path) -> None:
    """Refuse a config that is not UTF-8, does not parse or gives a key twice, and name the line."""
    try:
        text = path.read_bytes().decode()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8; save it as that") from None
    with suppress(ValueError):
        json.loads(text)
        text = text.replace("\t", " ")  # JSON is YAML, but for its tabs
    try:
        _require_distinct_keys(yaml.compose(text, yaml.SafeLoader), set())
        settings = yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}, {_describe(error)}") from None
    except yaml.reader.ReaderError as error:
        line = text[: error.position].count("\n") + 1
        raise InputError(f"{path}, line {line}: {error.reason}") from None
    except ValueError as error:  # such as a date that does not exist
        raise InputError(f"{path}: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path}: it holds no 'key: value' lines; npcfcov init writes an example")


def _require_distinct_keys(node: yaml.Node | None, visited: set[int]) -> None:
    """YAML's loader would keep the last of two equal keys in silence."""
    if id(node) in visited:  # an alias
        return
    visited.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _require_distinct_keys(item, visited)
    elif isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in lines:
                    problem = f"the key '{key.value}' is already given on line {lines[key.value]}"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                lines[key.value] = key.start_mark.line + 1
            _require_distinct_keys(value, visited)


def _describe(error: yaml.MarkedYAMLError) -> str:
    mark, start = error.problem_mark or error.context_mark, error.context_mark
    assert mark
    text = f"line {mark.line + 1}: {error.problem}"
    if "'\\t'" in text:
        return f"line {mark.line + 1}: a tab; YAML takes spaces only"
    if "alias" in f"{error.context} {error.problem}":
        return f"{text}; put a pattern that starts with * in quotes"
    if start and start.line != mark.line:
        text += f" ({error.context} that starts on line {start.line + 1})"
    return text
