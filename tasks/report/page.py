"""Fill a template into one HTML file that needs nothing else."""

from __future__ import annotations

import json
import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.report import palette, text
from graphtide.tasks.report.wording import FIRM_RULES, SIGN_MEANING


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
    environment.globals.update(
        asset=_asset, palette=palette, firm_rules=FIRM_RULES, sign_meaning=SIGN_MEANING
    )
    environment.filters.update(
        code_spans=_code_spans,
        counted=counted,
        day=text.day,
        fact=text.fact,
        leaves=lambda facts: list(text.flatten(facts)),
        listed=listed,
        literal=lambda value: json.dumps(value, ensure_ascii=False),
        moment=text.moment,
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


def _code_spans(sentence: str) -> Markup:
    """Set what stands in backticks as code."""
    return Markup(re.sub("`([^`]*)`", r"<code>\1</code>", str(Markup.escape(sentence))))


def _asset(name: str) -> Markup:
    return Markup((files(__package__) / "assets" / name).read_text(encoding="utf-8"))
