"""Write the algorithm reference, from the algorithms themselves, to the file named."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import headless

from bhtem.processing_provider.framework.base import GROUPS
from bhtem.processing_provider.provider import algorithm_classes

_HEAD = """# Algorithms

`make docs` writes this page from the code. Call an algorithm as `bhtem:<id>`, from
`processing.run` or `qgis_process`. Options count from 0. [Layers](layers.md) describes the outputs.
"""


def page() -> str:
    algorithms = [kind().create() for kind in algorithm_classes()]
    lines = [_HEAD]
    for group, title in GROUPS.items():
        lines.append(f"## {title}\n")
        for algorithm in (one for one in algorithms if one.groupId() == group):
            lines += _section(algorithm)
    return "\n".join(lines)


def _section(algorithm: Any) -> Iterator[str]:
    yield f"### {algorithm.displayName()} (`{algorithm.name()}`)\n"
    yield from (paragraph + "\n" for paragraph in algorithm.paragraphs())
    yield "| parameter | meaning | default |\n|---|---|---|"
    for parameter in algorithm.parameterDefinitions():
        options = parameter.options() if parameter.type() == "enum" else []
        listed = "; ".join(f"{number} {option}" for number, option in enumerate(options))
        label = "Output: " * parameter.isDestination() + parameter.description()
        meaning = " ".join(
            filter(None, [f"**{label}.**", listed and listed + ".", parameter.help()])
        )
        optional = parameter.flags() & type(parameter).Flag.FlagOptional
        default = parameter.defaultValue()
        if default is None:
            default = "" if optional else "required"
        yield f"| `{parameter.name()}` | {meaning} | {default} |"
    yield ""


if __name__ == "__main__":
    headless.start()
    Path(sys.argv[1]).write_text(page(), "utf-8")
    headless.finish()
