"""`graphtide init`."""

from pathlib import Path
from typing import Annotated

import typer

from graphtide.flows.config.presets import TEMPLATES
from graphtide.flows.config.template import render
from graphtide.flows.runtime.terminal import say
from graphtide.tasks.common.errors import InputError


def init(
    preset: Annotated[str, typer.Argument(help=f"One of {', '.join(TEMPLATES)}.")],
    file: Annotated[
        str | None, typer.Argument(help="Where to write it; - prints it.", show_default="PRESET.toml")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented configuration to start from."""
    if preset not in TEMPLATES:
        raise InputError(f"{preset}: there is no such preset. Choose one of {', '.join(TEMPLATES)}.")
    text = render(TEMPLATES[preset])
    if file == "-":
        typer.echo(text, nl=False)
        return
    target = Path(file or f"{preset}.toml")
    if target.exists() and not force:
        raise InputError(f"{target}: the file exists. Name another, or add --force to replace it.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text, encoding="utf-8")
    except (FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{target}: cannot write it ({error.strerror}). Name another file.") from error
    say(f"Wrote {target}. Edit it, then run: graphtide run {target}")
