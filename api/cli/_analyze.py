"""`polecraft analyze`."""

import click

import polecraft as pc
from polecraft.cli._options import echo_json, json_option


@click.command("analyze", short_help="Measure a saved filter.")
@click.argument("file")
@click.argument("analyses", nargs=-1, metavar="[ANALYSIS]...")
@json_option
def command(file: str, analyses: tuple[str, ...], as_json: bool) -> None:
    """Measure the filter in FILE. With no ANALYSIS, print a summary."""
    filt = pc.load(file)
    results = {name: pc.analyze(filt, name) for name in analyses or ("summary",)}
    if as_json:
        echo_json(results)
    else:
        click.echo("\n\n".join(map(str, results.values())))
