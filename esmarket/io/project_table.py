"""A table of projects for any case, in place of the case's own."""

from __future__ import annotations

from dataclasses import replace

from esmarket.case import Case
from esmarket.case.checks import checked_projects
from esmarket.case.findings import Findings, Provenance
from esmarket.case.schema import FORMAT, TABLE_NAMES, TABLES
from esmarket.io.reading.tables import read_source


def with_projects(checked: Case, source: object) -> Case:
    """The case with the projects of a file or a DataFrame, and with the notices on them.

    It is not checked again: that would move it to a format in which the user's own columns might
    take on a meaning.
    """
    findings = Findings(format=FORMAT)
    findings.origins |= {name: Provenance(f"the case's {name}") for name in TABLE_NAMES}
    del findings.origins["projects"]
    given = read_source(source, TABLES["projects"], findings)
    tables = {name: checked.table(name, filled=False) for name in TABLE_NAMES}
    projects = checked_projects(given, tables, findings)
    findings.raise_problems(findings.origin("projects").label)
    return replace(checked, projects=projects, notices=[*checked.notices, *findings.notices])
