#!/usr/bin/python3
"""Fails if proto/ breaks a promise of the released pcc.v1. Additions break none.

Names count as much as numbers, since they are the keys of the files and of --json.
"""
import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

PROTO = Path(__file__).resolve().parents[2] / "proto"
RELEASED = Path(__file__).with_name("released.binpb")


def describe(folder):
    """The serialised descriptor set of pcc.v1 under a folder."""
    files = sorted(path.relative_to(folder) for path in folder.glob("pcc/v1/*.proto"))
    with tempfile.NamedTemporaryFile() as output:
        subprocess.run(["protoc", f"--descriptor_set_out={output.name}", *files], cwd=folder,
                       check=True)
        return output.read()


def scope_promises(file, scope, messages, enums):
    for enum in enums:
        yield f"enum {scope}.{enum.name}", {"file": file}
        for value in enum.value:
            yield f"value {scope}.{enum.name}.{value.name}", {"number": value.number}
    for message in messages:
        name = f"{scope}.{message.name}"
        yield f"message {name}", {"file": file}
        for field in message.field:
            in_oneof = field.HasField("oneof_index") and not field.proto3_optional
            yield f"field {name}.{field.name}", {
                "number": field.number,
                "type": field.type_name or FieldDescriptorProto.Type.Name(field.type),
                "label": FieldDescriptorProto.Label.Name(field.label),
                "presence": field.proto3_optional,
                "oneof": message.oneof_decl[field.oneof_index].name if in_oneof else None,
                "JSON name": field.json_name}
        yield from scope_promises(file, name, message.nested_type, message.enum_type)


def promises(descriptor_set):
    """Yields each element's name with the properties that must not change."""
    for file in FileDescriptorSet.FromString(descriptor_set).file:
        yield from scope_promises(file.name, file.package, file.message_type, file.enum_type)
        for service in file.service:
            name = f"{file.package}.{service.name}"
            yield f"service {name}", {"file": file.name}
            for method in service.method:
                yield f"method {name}.{method.name}", {
                    "request": method.input_type, "response": method.output_type,
                    "client streaming": method.client_streaming,
                    "server streaming": method.server_streaming}


def breaches(released, current):
    now, found = dict(promises(current)), []
    for name, properties in promises(released):
        if name not in now:
            found.append(f"{name} is gone")
            continue
        found += [f"{name}: {key} changed from {value} to {now[name][key]}"
                  for key, value in properties.items() if value != now[name][key]]
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help="store proto/ as the released API")
    if parser.parse_args().update:
        RELEASED.write_bytes(describe(PROTO))
    sys.exit("\n".join(breaches(RELEASED.read_bytes(), describe(PROTO))) or None)


if __name__ == "__main__":
    main()
