"""The results of many small input files, cached as one entry.

An entry for each file would make thousands of tiny files, and several requests to an object store for each.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from graphtide.tasks.common.product import Product, Record, Record_co, from_json, to_json
from graphtide.tasks.io.store.cache import StageOutput

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Member:
    """One file in a pack: its record as JSON, its warnings, and its offset and length in each table."""

    record: dict[str, Any]
    warnings: tuple[str, ...]
    rows: dict[str, tuple[int, int]]


@dataclass(frozen=True)
class PackRecord:
    members: dict[str, Member]


@dataclass(frozen=True)
class Packed(StageOutput[Record_co]):
    """One file's result within the pack at `folder`. `digest` is its key there."""

    member: Member = field(kw_only=True, repr=False, compare=False)

    @functools.cached_property
    def record(self) -> Record_co:
        return from_json(self.record_type, self.member.record)

    @property
    def warnings(self) -> list[str]:
        return list(self.member.warnings)

    def tables(self, *, coded: bool = False) -> dict[str, pa.Table]:
        return self.cut_from(super().tables(coded=coded))

    def cut_from(self, whole: Mapping[str, pa.Table]) -> dict[str, pa.Table]:
        return {name: whole[name].slice(*rows) for name, rows in self.member.rows.items()}


def pack(products: Mapping[str, Product[Any]]) -> Product[PackRecord]:
    """One product that holds all of these, by key."""
    import pyarrow as pa

    parts, lengths, members = defaultdict(list), defaultdict[str, int](int), {}
    for key, product in products.items():
        rows = {}
        for name, table in product.tables.items():
            parts[name].append(table)
            rows[name] = lengths[name], len(table)
            lengths[name] += len(table)
        members[key] = Member(to_json(product.record), product.warnings, rows)
    return Product({name: pa.concat_tables(tables) for name, tables in parts.items()}, PackRecord(members))


def load_all(outputs: Sequence[StageOutput[Record]]) -> list[Product[Record]]:
    """Load each output, and read each pack only once."""
    packs = {output.folder.url: output for output in outputs if isinstance(output, Packed)}
    whole = {url: StageOutput.tables(output) for url, output in packs.items()}
    return [
        Product(output.cut_from(whole[output.folder.url]), output.record, output.member.warnings)
        if isinstance(output, Packed)
        else output.load()
        for output in outputs
    ]
