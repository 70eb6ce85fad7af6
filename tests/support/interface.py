"""The public interface as plain JSON: names, arguments, flags and keys. Run it to record a release's."""

import dataclasses
import enum
import inspect
import json
import re
import typing
from pathlib import Path

import typer.main

from melrica import pipelines, transforms
from melrica.pipelines.cli import app

from support.runs import melrica

_LIMITS = ("minimum", "maximum", "exclusiveMinimum", "minItems", "maxItems")


def interface():
    schema = json.loads(melrica("schema").stdout)
    keys = {}
    _add_keys(schema, schema["$defs"], "", keys)
    return {
        "python": {name: _python_name(getattr(pipelines, name)) for name in pipelines.__all__},
        "results": _results(),
        "commands": dict(_commands(typer.main.get_command(app), "melrica")),
        "keys": {key: {**rules, "accepts": sorted(rules["accepts"])} for key, rules in keys.items()},
        "variables": _variables(),
    }


def _python_name(value):
    if isinstance(value, type):
        return {"bases": [base.__name__ for base in value.__mro__[1:]]}
    parameters = {
        name: {
            "position": place if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else None,
            "required": parameter.default is parameter.empty,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for place, (name, parameter) in enumerate(inspect.signature(value).parameters.items())
    }
    return {"parameters": parameters}


def _results():
    from melrica.pipelines.running.results import Result, Summary

    def attributes(kind):
        names = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
        return sorted(name for name in names if not name.startswith("_"))

    return {"summary": attributes(Summary), "result": attributes(Result)}


def _commands(command, name):
    parameters, hints = {}, typing.get_type_hints(inspect.unwrap(command.callback))
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        for spelling in [f"argument {arguments.index(parameter) + 1}"] if parameter in arguments else parameter.opts:
            parameters[spelling] = {
                "required": parameter.required,
                "default": None if parameter.default is None else str(parameter.default),
                "takes_value": not getattr(parameter, "is_flag", False),
                "accepts": _choices(hints.get(parameter.name))
                + ["several"] * (parameter.multiple or parameter.nargs == -1),
            }
    yield name, {"parameters": parameters}
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _choices(hint):
    return [member.value for member in hint] if isinstance(hint, enum.EnumType) else []


def _add_keys(schema, definitions, path, keys):
    if "$ref" in schema:
        _add_keys(definitions[schema["$ref"].rpartition("/")[2]], definitions, path, keys)
    for choice in schema.get("anyOf", ()):
        _add_keys(choice, definitions, path, keys)
    if path:
        rules = keys.setdefault(path, {"accepts": set()})
        values = schema.get("enum", [schema["const"]] if "const" in schema else [])
        types = [schema["type"]] if isinstance(schema.get("type"), str) else schema.get("type", [])
        rules["accepts"].update(map(json.dumps, values) if values else types)
        rules |= {limit: schema[limit] for limit in _LIMITS if limit in schema}
    for item in filter(None, [schema.get("items"), *schema.get("prefixItems", ())]):
        _add_keys(item, definitions, f"{path}[]", keys)
    for name, inner in schema.get("properties", {}).items():
        key = f"{path}.{name}".lstrip(".")
        _add_keys(inner, definitions, key, keys)
        keys[key]["required"] = name in schema.get("required", ())
        if isinstance(inner.get("default"), str | int | float):
            keys[key]["default"] = inner["default"]


def _variables():
    files = (path for package in (pipelines, transforms) for path in Path(package.__file__).parent.rglob("*.py"))
    source = "".join(path.read_text("utf-8") for path in files)
    return sorted(set(re.findall(r'(?:environ\.get\(|envvar=)"(MELRICA_\w+)"', source)))


if __name__ == "__main__":
    sections = []
    for section, entries in interface().items():
        rows = entries.items() if isinstance(entries, dict) else ()
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in rows)
        sections.append(f' "{section}": ' + (f"{{\n{lines}\n }}" if lines else json.dumps(entries)))
    print("{\n" + ",\n".join(sections) + "\n}")
