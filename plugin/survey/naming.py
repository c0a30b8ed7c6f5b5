"""One name for each hole and loop, however the files spell them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..formats.stacked.contents import DMP2, PEM, StackedFile
from ..names import name_key, name_parts
from ..stacks.stack import Stack
from ..types import Warn
from .places import at_other_collars, with_other_loops

_COMPONENTS = re.compile(r"(?i)(.+?)[\s_.(-]*(xyz|xy|z)\)?\s*")


def without_suffix(stack: Stack) -> str:
    """The name of its hole without an ending that names the stack's component, or its loop."""
    match = _COMPONENTS.fullmatch(stack.hole)
    if (
        match
        and {"A": "z", "X": "x", "Y": "y", "U": "x", "V": "y"}.get(stack.component, "?")
        in match[2].lower()
    ):
        return match[1]
    match = re.fullmatch(rf"(?i)(.+?)[\s_]+{re.escape(stack.loop)}", stack.hole)
    return match[1] if match and stack.loop else stack.hole


def with_common_names(files: Sequence[StackedFile], warn: Warn) -> list[StackedFile]:
    """The files, with each hole and loop spelt as the fullest file spells it.

    A suffix, as in `DH-1 z`, is dropped where another file has the same hole under another name.
    """
    fullest_first = sorted(files, key=lambda f: (f.format == DMP2, f.format != PEM, not f.holes))
    members = [(file, stack) for file in fullest_first for stack in _one_of_each(file)]
    # A name with no suffix is preferred.
    members.sort(key=lambda member: without_suffix(member[1]) != member[1].hole)
    by_hole: dict[object, list[tuple[StackedFile, Stack]]] = {}
    for file, stack in members:
        key: object = name_parts(without_suffix(stack)) or stack.hole
        if key in by_hole:
            carrier, known = by_hole[key][0]
            if name_key(known.hole) != name_key(stack.hole) and at_other_collars(carrier, file):
                key = name_key(stack.hole)
        by_hole.setdefault(key, []).append((file, stack))
    holes: dict[StackedFile, dict[str, str]] = {file: {} for file in files}
    loops: dict[StackedFile, dict[str, str]] = {file: {} for file in files}
    for own in by_hole.values():
        first = own[0][1]
        is_spelt_alike = len({name_key(stack.hole) for _, stack in own}) == 1
        name = first.hole if is_spelt_alike else without_suffix(first)
        spellings: dict[object, str] = {}
        for file, stack in own:
            holes[file][stack.hole] = name
            loops[file][stack.loop] = spellings.setdefault(name_parts(stack.loop), stack.loop)
            if name_key(stack.hole) != name_key(name):
                warn(f'{file.name}: its hole "{stack.hole}" was taken to be "{name}".')
    return [renamed(file, holes[file], loops[file]) for file in files]


def with_holes_told_apart(files: Sequence[StackedFile], warn: Warn) -> list[StackedFile]:
    """Where holes of one name were each read at its own collar, the later ones get a number.

    Files of different probes or depths are more likely one hole with a wrong collar.
    """
    by_name: dict[str, list[list[StackedFile]]] = {}
    for file in files:
        sites = by_name.setdefault(name_key(file.stacks[0].hole), [])
        site = next((s for s in sites if not any(at_other_collars(file, o) for o in s)), None)
        if site is None:
            sites.append([file])
        else:
            site.append(file)
    new = {}
    for first, *others in by_name.values():
        for number, site in enumerate(others, 2):
            if _readings(first) & _readings(site):
                name = site[0].stacks[0].hole
                warn(
                    f'{site[0].name} and {first[0].name} are surveys of a hole "{name}" at '
                    f'different collars. The first was kept apart as "{name} ({number})".'
                )
                new.update({file: renamed(file, {name: f"{name} ({number})"}, {}) for file in site})
    return [new.get(file, file) for file in files]


def _readings(files: Sequence[StackedFile]) -> set[object]:
    return {
        (name_key(row.loop), row.station, row.component) for file in files for row in file.stacks
    }


def with_loops_told_apart(files: Sequence[StackedFile], warn: Warn) -> list[StackedFile]:
    """Where one hole was read with different loops of one name, the later ones get a number."""
    carriers: dict[tuple[str, str], list[StackedFile]] = {}
    result = []
    for file in files:
        if not file.loops:
            result.append(file)
            continue
        name = file.loops[0].name
        known = carriers.setdefault((name_key(file.stacks[0].hole), name_key(name)), [])
        if all(with_other_loops(file, other) for other in known):
            known.append(file)
        index = next(n for n, other in enumerate(known) if not with_other_loops(file, other))
        if index:
            new = f"{name} ({index + 1})".strip()
            warn(
                f'{file.name} has another loop named "{name}" than {known[0].name}, or runs it the '
                f'other way. It was kept apart as "{new}".'
            )
            file = renamed(file, {}, {name: new})
        result.append(file)
    return result


def renamed(file: StackedFile, holes: Mapping[str, str], loops: Mapping[str, str]) -> StackedFile:
    """With the new names for the old ones that are listed."""
    if all(old == new for old, new in (*holes.items(), *loops.items())):
        return file
    return replace(
        file,
        stacks=[
            replace(row, hole=holes.get(row.hole, row.hole), loop=loops.get(row.loop, row.loop))
            for row in file.stacks
        ],
        holes=[replace(hole, name=holes.get(hole.name, hole.name)) for hole in file.holes],
        loops=[replace(loop, name=loops.get(loop.name, loop.name)) for loop in file.loops],
    )


def _one_of_each(file: StackedFile) -> list[Stack]:
    """A stack for each hole and loop of a file."""
    return list({(stack.hole, stack.loop): stack for stack in file.stacks}.values())
