"""Prints, as JSON, what EMVA's GenApi makes of a description.

Usage: genapi_judge.py FILE PATTERN...

The camera's memory repeats PATTERN, given in hexadecimal. For each pattern the output has every
feature's access, value and limits, and then the bytes that some writes to it would change.
"""

import json
import sys

from genicam import genapi


class PatternPort(genapi.AbstractPort):
    def __init__(self, pattern):
        super().__init__()
        self.pattern = pattern
        self.written = {}

    def is_open(self):
        return True

    def get_access_mode(self):
        return genapi.EAccessMode.RW

    def read(self, address, length):
        if length > 1 << 20:
            raise ValueError("too long")
        addresses = range(address, address + length)
        size = len(self.pattern)
        return bytes(self.written.get(at, self.pattern[at % size]) for at in addresses)

    def write(self, address, data):
        self.written.update(enumerate(data, address))


def attempt(read):
    """The result as text, which keeps 64-bit integers exact, or None if GenApi refuses."""
    try:
        value = read()
    except (genapi.GenericException, ValueError):
        return None
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, list) else str(value)


def describe(feature):
    facts = {
        "access": attempt(lambda: genapi.EAccessMode(feature.get_access_mode()).name)
    }
    facts["selectors"] = sorted(
        {other.node.name for other in feature.node.selecting_features}
    )
    if facts["access"] not in ("RO", "RW"):
        return facts
    if not isinstance(feature, (genapi.ICommand, genapi.IRegister)):
        facts["value"] = attempt(lambda: feature.value)
    if isinstance(feature, (genapi.IInteger, genapi.IFloat)):
        facts["min"] = attempt(lambda: feature.min)
        facts["max"] = attempt(lambda: feature.max)
    if isinstance(feature, genapi.IInteger):
        facts["inc"] = attempt(lambda: feature.inc)
    if isinstance(feature, genapi.IEnumeration):
        facts["entries"] = attempt(lambda: list(feature.symbolics))
    return facts


def values_to_write(feature, facts):
    if isinstance(feature, genapi.IBoolean):
        return [False, True]
    if isinstance(feature, genapi.IEnumeration):
        return (facts["entries"] or [])[-2:]
    if facts.get("min") is None or facts.get("max") is None:
        return []
    if isinstance(feature, genapi.IInteger):
        low, high = int(facts["min"]), int(facts["max"])
        return [value for value in (low, high, high + 1) if abs(value) < 2**53]
    low, high = float(facts["min"]), float(facts["max"])
    return (
        [low + (high - low) * 0.37, high + abs(high) + 1] if high - low < 1e15 else []
    )


def judge(xml, pattern):
    node_map, port = genapi.NodeMap(), PatternPort(pattern)
    node_map.load_xml_from_string(xml)
    node_map.connect(port, "Device")
    features = {
        feature.node.name: feature
        for feature in node_map.nodes
        if feature.node.is_feature()
        and not isinstance(feature, (genapi.ICategory, genapi.IPort))
    }
    described = {name: describe(feature) for name, feature in features.items()}
    writes = []
    for name, feature in features.items():
        if described[name]["access"] != "RW":
            continue
        for value in values_to_write(feature, described[name]):
            accepted = attempt(lambda f=feature, v=value: f.set_value(v)) is not None
            written = [[at % 2**32, byte] for at, byte in port.written.items()]
            writes.append(
                {"name": name, "value": value, "bytes": written if accepted else None}
            )
            port.written = {}
            node_map._invalidate_nodes()
    return {"features": described, "writes": writes}


def main(path, *patterns):
    with open(path, encoding="utf-8") as file:
        xml = file.read()
    json.dump([judge(xml, bytes.fromhex(pattern)) for pattern in patterns], sys.stdout)


main(*sys.argv[1:])
