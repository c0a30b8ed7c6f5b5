"""Completing a survey's holes and loops from its folder and from the user's inputs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...plugin.errors import BhtemError
from ...plugin.formats.stacked.contents import StackedFile
from ...plugin.layers.geometry.layout import Layout
from ...plugin.layers.geometry.loops import MapLoop
from ...plugin.names import name_key, name_parts
from ...plugin.stacks.stack import Stack
from ...plugin.survey.beside import COLLAR, LOOP, SURVEY, Neighbourhood, Place
from ...plugin.survey.naming import without_suffix
from ...plugin.survey.ranking import Setting
from ...plugin.survey.uses import FileUse, path_within
from ...plugin.wording import first_few
from ..framework import parameters as p
from ..framework.job import Job
from .beside import INPUTS, Completion
from .layout import whole_file
from .offers import MAPS, SHEETS, TEXTS, Reader
from .stacks import STACKED_SUFFIXES, read_stacked

_NAMED = 8


def complete_layout(
    job: Job,
    layout: Layout,
    files: Sequence[StackedFile],
    located: Sequence[tuple[Path, Stack]],
    paths: Sequence[Path],
) -> list[FileUse]:
    """Add the holes and loops that the stacks lack, from `paths` and from the user's inputs.

    `located` has a stack for each file, hole and loop that was read. The result says what became
    of the files of geometry.
    """
    places = list(
        dict.fromkeys(Place(path.parent, s.hole, s.loop, without_suffix(s)) for path, s in located)
    )
    holes = {name_key(at.hole): at.hole for at in places if name_key(at.hole) not in layout.holes}
    loops = {(name_key(at.hole), name_key(at.loop)): at for at in places}
    loops = {key: at for key, at in loops.items() if key not in layout.loops}
    is_folder = job.file(p.FOLDER) is not None
    reader = Reader(_hole_names(places))
    if holes or loops:
        _read_inputs(job, reader)
        if not is_folder:
            paths = [*paths, *_neighbours(job, located)]
    _read_files(job, reader, paths, (*TEXTS, *SHEETS, *(MAPS if holes or loops else ())))
    if not is_folder and any(not offer.given for offer in reader.offers):
        places += _other_holes(job, places)
    wanted = {COLLAR: set(holes), SURVEY: set(holes), LOOP: {name for _, name in loops}}
    around = Neighbourhood(reader.offers, places, wanted, strict=not is_folder)
    completion = Completion(job, layout, reader, around, job.warn)
    own_files: dict[str, list[StackedFile]] = {}
    for file in files:
        own_files.setdefault(name_key(file.stacks[0].hole), []).append(file)
    for key, name in holes.items():
        completion.add_hole(name, own_files.get(key, []))
    carried: dict[str, list[MapLoop]] = {}
    for loop in layout.distinct_loops() if loops else ():
        carried.setdefault(name_key(loop.name), []).append(loop)
    for (hole, key), at in loops.items():
        completion.add_loop(at.hole, at.loop, carried.get(key, []), own_files.get(hole, []))
    if is_folder:
        _add_unread(completion, places)
    for path, (kind, problem) in reader.failures.items():
        if (loops if kind == LOOP else holes) and (is_folder or path in job.chosen_files()):
            job.warn(f"Left out: {problem}")
    _report(job, completion)
    return _uses(completion, is_folder)


def settings_of(layout: Layout) -> dict[tuple[str, str], Setting]:
    """Each hole with each of its loops."""
    return {
        key: Setting(hole.trajectory, loop.beside(hole, lambda _: None))
        for key, loop in layout.loops.items()
        if (hole := layout.holes.get(key[0]))
    }


def _read_files(job: Job, reader: Reader, paths: Iterable[Path], suffixes: Sequence[str]) -> None:
    folder, chosen = job.file(p.FOLDER), set(job.chosen_files())
    for path in paths:
        if path.suffix.lower() in suffixes:
            reader.read_file(path, path_within(path, folder or path.parent), given=path in chosen)


def _read_inputs(job: Job, reader: Reader) -> None:
    for kind, (name, _) in INPUTS.items():
        if not job.given(name):
            continue
        before, path = len(reader.offers), job.location(name)
        if path and whole_file(job, name):
            reader.read_file(path, path.name, kind=kind, given=True)
        else:
            reader.read_layer(job.source(name), path, kind)
        if len(reader.offers) == before:
            raise BhtemError(f"{path.name if path else name} holds no {kind}. Choose another.")


def _neighbours(job: Job, located: Sequence[tuple[Path, Stack]]) -> list[Path]:
    """The files beside those chosen. Raw records often lie a folder below their tables."""
    folders = [path.parent for path, _ in located]
    folders += [path.parent.parent for path, stack in located if stack.recipe]
    chosen = set(job.chosen_files())
    return [
        path
        for folder in dict.fromkeys(folders)
        for path in sorted(folder.iterdir())
        if path not in chosen and not path.name.startswith((".", "~")) and path.is_file()
    ]


def _other_holes(job: Job, places: Sequence[Place]) -> list[Place]:
    """For each folder, a hole in a file that was not chosen: a plain `collar.txt` may be its."""
    known = _hole_names(places)
    others, chosen = [], set(job.chosen_files())
    for folder in dict.fromkeys(at.folder for at in places):
        for path in sorted(set(folder.iterdir()) - chosen):
            with suppress(BhtemError):
                stacks = (
                    read_stacked(path).stacks if path.suffix.lower() in STACKED_SUFFIXES else []
                )
                if stacks and name_parts(without_suffix(stacks[0])) not in known:
                    others.append(Place(folder, stacks[0].hole, stacks[0].loop))
                    break
    return others


def _add_unread(completion: Completion, places: Sequence[Place]) -> None:
    """The other holes and loops of a folder's tables, which the map shows too."""
    layout, reader = completion.layout, completion.reader
    read = _hole_names(places)
    warnings: list[str] = []
    completion = replace(completion, warn=warnings.append)
    names = {name for _, name in layout.loops} | {name_key(at.loop) for at in places}
    for offer in reader.offers:
        if not offer.headed or not offer.label or offer.given:
            continue
        if offer.kind == COLLAR and name_parts(offer.label) not in read:
            read.add(name_parts(offer.label))
            completion.add_hole(offer.label, [])
        elif (
            offer.kind == LOOP
            and name_key(offer.label) not in names
            and offer not in completion.taken
        ):
            names.add(name_key(offer.label))
            completion.add_spare_loop(offer)
    if warnings := list(dict.fromkeys(warnings)):
        completion.job.warn(f"Of the holes that have no readings: {_joined(warnings, ' ')}")


def _hole_names(places: Sequence[Place]) -> set[tuple[str, ...]]:
    return {name_parts(name) for at in places for name in (at.hole, at.alias)} - {()}


def _report(job: Job, completion: Completion) -> None:
    offered = {offer.title for offer in completion.reader.offers}
    used = [
        f"{title}: {_joined(purposes)}"
        for title, purposes in completion.used.items()
        if title in offered
    ]
    if used:
        job.info(f"Geometry from {_joined(used, '; ')}.")
    taken = {offer.kind for offer in completion.taken if offer.given}
    for kind, (name, label) in INPUTS.items():
        if job.given(name) and kind not in taken:
            job.warn(
                f"The input {label} was not used. It fills in only what the files lack, for the "
                "holes and loops that it names."
            )


def _uses(completion: Completion, is_folder: bool) -> list[FileUse]:
    kinds: dict[tuple[Path, str], list[str]] = {}
    for offer in completion.reader.offers:
        if offer.path is not None and (is_folder or offer.given or offer.title in completion.used):
            kinds.setdefault((offer.path, offer.title), []).append(offer.kind)
    uses = [
        FileUse(path, kind, False, problem)
        for path, (kind, problem) in completion.reader.failures.items()
        if is_folder
    ]
    for (path, title), own in kinds.items():
        unneeded = "the readings have their own, or it is another hole's"
        use = FileUse(
            path,
            " and ".join(dict.fromkeys(own)),
            False,
            completion.passed_over.get(title, unneeded),
        )
        if title in completion.used:
            use = replace(use, used=True, reason=_joined(completion.used[title]))
        uses.append(use)
    return uses


def _joined(words: Sequence[str], joint: str = ", ") -> str:
    return first_few(words, _NAMED, joint)
