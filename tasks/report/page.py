"""Fill a template into one HTML file that needs nothing else."""

from __future__ import annotations

import json
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from graphtide.tasks.common.words import counted
from graphtide.tasks.report import text
from graphtide.tasks.report.wording import FIRM_RULES, GAZETTEER_CREDIT


def write_page(path: Path, template: str, **context: Any) -> None:
    path.write_bytes(_environment().get_template(template).render(context).encode())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        optimized=False,  # A page is rendered once, so optimising its template costs more than it saves.
        finalize=_show,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(asset=_asset, firm_rules=FIRM_RULES, gazetteer_credit=GAZETTEER_CREDIT)
    environment.filters.update(
        counted=counted,
        day=text.day,
        fact=text.fact,
        leaves=lambda facts: list(text.flatten(facts)),
        literal=lambda value: json.dumps(value, ensure_ascii=False),
        number=text.number,
        percent=text.percent,
        period=text.period,
        q_value=text.q_value,
        sentence_case=text.sentence_case,
        weight=text.weight,
    )
    return environment


def _show(value: Any) -> Any:
    return text.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _asset(name: str) -> Markup:
    return Markup((files(__package__) / "assets" / name).read_text(encoding="utf-8"))
