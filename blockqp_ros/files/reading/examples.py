"""Finds the shipped examples, in a checkout or in any kind of install."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import InputError, nearest


def config_folder() -> Path:
    """The folder ``config``: beside the package in a checkout, else under the install prefix."""
    here = Path(__file__).absolute()
    candidates = [here.resolve().parents[3] / "config"]
    candidates += [prefix / "share" / "blockqp_ros" / "config" for prefix in here.parents]
    for folder in candidates:
        if (folder / "formation.yaml").is_file():
            return folder
    raise InputError("the shipped examples are missing", "Install blockqp_ros again.")


def find(name: str) -> Path:
    """The file or folder at this path, or else the shipped example of this name."""
    path = Path(name).expanduser()
    if path.is_dir() and (path / "team.yaml").is_file():
        return path / "team.yaml"
    if path.is_file() or (path.is_dir() and any(path.glob("*.y*ml"))):
        return path
    if str(path.parent) not in (".", "config"):  # perhaps one part of an example, as charging/van
        part = config_folder() / path.parent.name / f"{path.stem}.yaml"
        return part if len(path.parts) == 2 and not path.suffix and part.is_file() else path
    shipped = [
        *config_folder().glob("*.yaml"),
        *(p.parent for p in config_folder().glob("*/*.yaml")),
    ]
    examples = {example.stem: example for example in sorted(shipped)}
    if name in examples or (path.parent.name and path.stem in examples):
        return examples[path.stem]
    raise InputError(
        "there is no such file or shipped example",
        f"Check the path, or name an example. {nearest(path.stem, examples)}",
        file=name,
    )
