"""`python -m validation.papers` exits with status 1 if any verdict differs from the one on record."""

import sys
from pathlib import Path

import click

from validation.pages import markdown, write_block
from validation.papers import density_2003, foxes_2016, predators_2022, two_age_2011
from validation.papers.claims import Figures

PAPERS = {"2003": density_2003, "2011": two_age_2011, "2016": foxes_2016, "2022": predators_2022}


@click.command()
@click.option("--out", default="runs/output/papers", show_default=True, help="Where the figures go.")
@click.option("--write", is_flag=True, help="Rewrite the tables in docs/papers.md.")
def main(out: str, write: bool) -> None:
    """Redraw the papers' figures, and check their claims."""
    Path(out).mkdir(parents=True, exist_ok=True)
    unexpected = 0
    for year, paper in PAPERS.items():
        rows = []
        for claim in paper.claims(Figures(Path(out))):
            rows.append([*claim[:4], "reproduces" if claim.holds else "**does not**"])
            unexpected += claim.holds == claim.known_to_fail
            click.echo(
                f"{'UNEXPECTED ' * bool(claim.holds == claim.known_to_fail)}{year} {' | '.join(map(str, rows[-1]))}"
            )
        if write:
            write_block("papers.md", year, markdown(("where", "claim", "the paper", "ours", "verdict"), rows))
    click.echo(f"Figures are in {out}. {unexpected} verdicts differ from the record.")
    sys.exit(1 if unexpected else 0)


main()
