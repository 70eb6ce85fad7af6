"""`melrica verify`."""

from pathlib import Path
from typing import Annotated

import typer


def verify(
    outputs: Annotated[list[Path], typer.Argument(metavar="OUTPUT...", help="Files that Melrica wrote.")],
    schemas: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", exists=True, file_okay=False, help="Also validate GML against the XML schemas here."
        ),
    ] = None,
) -> None:
    """Check outputs against their lineage: checksums, CRS, counts and the ISO record."""
    from melrica.transforms.errors import InputError

    from ..commands.verify import Finding, verify_output

    failed = []
    for output in outputs:
        try:
            findings = verify_output(output, schemas)
        except InputError as error:
            if len(outputs) == 1:
                raise
            findings = [Finding("failed", error.cause)]
        for finding in findings:
            typer.echo(f"{finding.verdict:<7}{finding.message}")
        if any(finding.verdict == "failed" for finding in findings):
            failed.append(str(output))
        else:
            typer.echo(f"{output} agrees with its lineage.")
    if failed:
        raise InputError(
            f"Verification failed for {', '.join(failed)}.",
            "Restore the files named above, or run the pipeline again with --force.",
        )
