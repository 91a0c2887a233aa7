"""Prints the column tables of docs/case-format.md: python -m esmarket.case.manual"""

from __future__ import annotations

import math

from esmarket.case.schema import TABLES, Column, Table


def markdown(table: Table) -> str:
    rows = [
        f"| `{column.name}` | {column.unit} | {_default(column)} | {column.meaning}"
        f"{f' (format {column.since})' if column.since > 1 else ''} |"
        for column in table.columns
    ]
    remark = f" (optional, format {table.since})" if table.since > 1 else " (optional)"
    title = f"### `{table.name}.csv`{'' if table.required else remark}"
    return "\n".join([title, "| Column | Unit | If empty | Meaning |", "|---|---|---|---|", *rows])


def _default(column: Column) -> str:
    if column.required:
        return "required"
    if column.if_empty:
        return f"`{column.if_empty}`"
    if isinstance(column.default, float):
        if math.isinf(column.default):
            return "no limit"
        return "none" if math.isnan(column.default) else f"{column.default:g}"
    return str(column.default).lower() or "none"


if __name__ == "__main__":
    print("\n\n".join(map(markdown, TABLES.values())))
