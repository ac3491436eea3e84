"""What an experiment finds, and the files that it becomes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from harness.files import write_atomically, write_csv
from harness.report import write_pictures
from harness.report.document import Block, Bullets, Heading, Picture, Table
from harness.report.markdown import to_markdown

Record = dict[str, Any]


class Claim(NamedTuple):
    text: str
    held: bool
    evidence: str


@dataclass
class Outcome:
    title: str
    claims: list[Claim]
    records: list[Record]  # the rows of results.csv
    exhibits: list[Picture | Table]
    method: list[str]
    files: dict[str, bytes] = field(default_factory=dict)


def having(records: list[Record], **wanted: Any) -> list[Record]:
    return [record for record in records if all(record[name] == value for name, value in wanted.items())]


def column(records: list[Record], name: str) -> list[Any]:
    return [record[name] for record in records]


def verdicts(outcome: Outcome) -> Bullets:
    return Bullets(
        [f"{'Held' if held else 'Did not hold'}: {text} ({evidence})." for text, held, evidence in outcome.claims]
    )


def write_outcome(outcome: Outcome, folder: Path) -> None:
    blocks: list[Block] = [
        Heading(outcome.title, 1),
        Heading("The paper's claims"),
        verdicts(outcome),
        Heading("Results"),
    ]
    blocks += [*outcome.exhibits, Heading("Method"), Bullets(outcome.method)]
    names = list(dict.fromkeys(name for record in outcome.records for name in record))
    write_pictures([exhibit for exhibit in outcome.exhibits if isinstance(exhibit, Picture)], folder)
    for name, content in outcome.files.items():
        write_atomically(folder / name, content)
    write_csv(folder / "results.csv", names, ([record.get(name) for name in names] for record in outcome.records))
    write_atomically(folder / "report.md", to_markdown(blocks))
