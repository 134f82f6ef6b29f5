"""The team that some names on a command line stand for: one team file, or several parts."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.team.team import Team
from .reading.document import Document
from .reading.examples import find
from .reading.schema import note_hidden
from .team_file import read_team
from .teams.layers import Layer
from .teams.part_file import is_part_file, read_part_spec
from .teams.part_team import note_idle_couplings, team_of_parts

_log = logging.getLogger(__name__)


def read_documents(names: Sequence[str]) -> list[Document]:
    """Each file or shipped example. A folder without a ``team.yaml`` stands for its parts."""
    documents = []
    for path in map(find, names):
        documents += _parts_in(path) if path.is_dir() else [Document.read(path)]
    return documents


def read_any_team(documents: Sequence[Document], overrides: Layer | None = None) -> Team:
    """The team of one team file or scenario, or of any number of parts."""
    if len(documents) == 1 and not is_part_file(documents[0]):
        team = read_team(documents[0], overrides)
        note_hidden(team.problem.names)
        return team
    for document in documents:
        if not is_part_file(document):
            cause = "this is no robot's part, so it cannot stand beside other files"
            raise InputError(cause, "Give one team file, or only parts.", file=str(document.path))
    specs = list(map(read_part_spec, documents))
    team = team_of_parts(specs, overrides)
    note_idle_couplings(specs)
    note_hidden(name for spec in specs for name in (spec.name, *spec.part.couplings))
    return team


def inputs_of(documents: Sequence[Document]) -> list[Path]:
    """Every file that was read for them."""
    return [path for document in documents for path in document.inputs]


def _parts_in(folder: Path) -> list[Document]:
    paths = sorted(path for path in folder.glob("[!.]*") if path.suffix in (".yaml", ".yml"))
    documents = [Document.read(path) for path in paths]
    if not (parts := list(filter(is_part_file, documents))):
        cause = "this folder has no team.yaml, and no file with a robot's part"
        raise InputError(cause, "Name a file in it, or another folder.", file=str(folder))
    for document in documents:
        if not is_part_file(document):
            _log.warning("%s is left out, as it has no key part", document.path)
    return parts
