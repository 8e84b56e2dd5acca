"""The record job with lxml: iterparse.py FILE RECORD KEY LIST"""
import json
import sys

from lxml import etree

path, record, key, items = sys.argv[1:]
totals = [0, 0, 0]
find_key = find_items = None


def compile_path(steps, nsmap):
    default = "d:" if None in nsmap else ""
    steps = "/".join(step if ":" in step or step[0] == "@" else default + step for step in steps.split("/"))
    return etree.XPath(steps, namespaces={prefix or "d": uri for prefix, uri in nsmap.items()})


def length(element):
    if isinstance(element, str):
        text = element
    else:
        text = "".join(element.itertext()) if len(element) else element.text or ""
    # The other contenders count UTF-16 units.
    return len(text) if text.isascii() else len(text.encode("utf-16-le")) // 2


for _, element in etree.iterparse(path, tag="{*}" + record.split(":")[-1]):
    if find_key is None:
        find_key, find_items = compile_path(key, element.nsmap), compile_path(items, element.nsmap)
    found = find_items(element)
    totals[0] += 1
    totals[1] += len(found)
    totals[2] += sum(map(length, find_key(element)[:1] + found))
    element.clear()
    while element.getprevious() is not None:
        del element.getparent()[0]

print(json.dumps({"answer": totals}))
