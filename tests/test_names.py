"""One name for one thing."""

import ast
from collections import defaultdict
from pathlib import Path

import patrees


def test_no_two_classes_share_a_name():
    package, places = Path(patrees.__file__).parent, defaultdict(list)
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(f"{path.relative_to(package)}:{node.lineno}")
    assert "Result" in places
    assert {name: found for name, found in places.items() if len(found) > 1} == {}
