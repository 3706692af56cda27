"""Sends every example of the OpenAPI document through the generated client, and holds each answer to the document.

Prints, as JSON, the status that each operation answered.
"""

import importlib
import json
import re
import sys
import typing

import httpx
import jsonschema
from signalbox_client import AuthenticatedClient
from signalbox_client.types import File

url, token = sys.argv[1:]
document = httpx.get(f"{url}/openapi.json").json()
client = AuthenticatedClient(url, token)

# What makes things goes first, and what takes them away goes last.
FIRST = ["agents.register", "channels.create", "mailman.offer", "apps.create", "indexes.replace", "messages.send"]
ENDS = re.compile("delete|remove|revoke|purge|cleanup|unregister|archive|leave|withdraw")


def turn(operation: dict) -> int:
    name = operation["operationId"]
    if name in FIRST:
        return FIRST.index(name)
    return 102 if name == "identities.logout" else 101 if ENDS.search(name) else 100


def python_name(name: str) -> str:
    return f"{name}_" if name in ("from", "import", "type", "hash") else name


def check(value: object, schema: dict) -> None:
    jsonschema.Draft202012Validator({**schema, "components": document["components"]}).validate(value)


def call(operation: dict) -> int:
    name = re.sub(r"\W", "_", operation["operationId"])
    send = importlib.import_module(f"signalbox_client.api.{python_name(operation['tags'][0])}.{name}").sync_detailed
    hints = typing.get_type_hints(send)
    arguments = {python_name(each["name"]): each["example"] for each in operation["parameters"] if "example" in each}
    for media, content in operation.get("requestBody", {}).get("content", {}).items():
        model = next(iter(typing.get_args(hints["body"])), hints["body"])
        if media == "application/octet-stream":
            arguments["body"] = File(payload=b"All passed")
        else:
            check(content.get("example", {}), content["schema"])
            arguments["body"] = model.from_dict(content.get("example", {}))
    response = send(client=client, **arguments)
    described = operation["responses"].get(str(response.status_code.value), operation["responses"]["default"])
    if "application/json" in described["content"]:
        check(json.loads(response.content), described["content"]["application/json"]["schema"])
    return response.status_code.value


operations = [operation for methods in document["paths"].values() for operation in methods.values()]
statuses = {}
for operation in sorted(operations, key=turn):
    try:
        statuses[operation["operationId"]] = call(operation)
    except Exception as error:
        statuses[operation["operationId"]] = repr(error)[:300]
print(json.dumps(statuses))
