"""What an API client may rely on, as a flat listing of the OpenAPI schema.

Each line is a name and its traits. The schema's components have a section of their own, so the listing stays short.
They are compared by the places that use them, so renaming one is no loss.
"""

import json


def _fields(name, schema, required=False):
    traits = {"required"} if required and not schema.get("readOnly") else set()
    traits |= {"always"} if required and not schema.get("writeOnly") else set()
    traits |= {flag for flag in ("nullable", "readOnly", "writeOnly") if schema.get(flag)}
    for part in [schema, *schema.get("allOf", []), *schema.get("oneOf", [])]:
        traits |= {f"type={part['type']}"} if "type" in part else set()
        traits |= {f"value={json.dumps(value)}".replace(" ", r"\u0020") for value in part.get("enum", [])}
        traits |= {"@" + part["$ref"].rpartition("/")[2]} if "$ref" in part else set()
        for field, inner in part.get("properties", {}).items():
            yield from _fields(f"{name}.{field}", inner, field in part.get("required", []))
        if "items" in part:
            yield from _fields(f"{name}.[]", part["items"])
    yield name, traits


def listing(schema):
    found = {}
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            name = f"{method.upper()}:{path}"
            found[name] = set()
            for parameter in operation.get("parameters", []):
                found |= _fields(f"{name}.in.?{parameter['name']}", parameter["schema"], parameter.get("required"))
            body = operation.get("requestBody", {})
            for media, content in body.get("content", {}).items():
                found |= _fields(f"{name}.in.{media}", content.get("schema", {}), body.get("required"))
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    found[name].add(f"status={status}")
                    for media, content in response.get("content", {}).items():
                        found |= _fields(f"{name}.out.{status}.{media}", content.get("schema", {}))
    for name, component in schema["components"]["schemas"].items():
        found |= _fields(f"@{name}", component)
    return found


def read(path):
    return {name: set(traits) for name, *traits in map(str.split, path.read_text().splitlines())}


def write(path, listed):
    path.write_text("".join(" ".join([name, *sorted(traits)]) + "\n" for name, traits in sorted(listed.items())))


def _resolved(listed):
    """The operations' lines, with each component written out wherever it is used."""
    components = {}
    for name, traits in listed.items():
        if name.startswith("@"):
            component, dot, rest = name.partition(".")
            components.setdefault(component, []).append((dot + rest, traits))
    found = {}

    def add(name, traits, within):
        found.setdefault(name, set()).update(trait for trait in traits if not trait.startswith("@"))
        for component in (traits & components.keys()) - within:
            for rest, inner in components[component]:
                add(name + rest, inner, within | {component})

    for name, traits in listed.items():
        if not name.startswith("@"):
            add(name, traits, set())
    return found


def losses(released, current):
    """Each way in which a client of the released listing could break on the current one."""
    old, new = _resolved(released), _resolved(current)
    for name, traits in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        is_input = ".in." in name
        kept = ("type=", "value=", "status=", "nullable" if is_input else "always")
        yield from (f"{name} lost {trait}" for trait in sorted(traits - new[name]) if trait.startswith(kept))
        barred = {"required", "readOnly"} if is_input else {"nullable", "writeOnly"}
        yield from (f"{name} became {trait}" for trait in sorted((new[name] - traits) & barred))
    for name in sorted(new.keys() - old.keys()):
        parent = name.rpartition(".")[0].removesuffix(".in")
        if ".in." in name and "required" in new[name] and parent in old:
            yield f"{name} is new and required"
