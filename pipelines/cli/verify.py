"""`melrica verify`."""

from pathlib import Path
from typing import Annotated

import typer


def verify(
    outputs: Annotated[list[Path], typer.Argument(metavar="OUTPUT...", help="Files that Melrica wrote.")],
) -> None:
    """Check outputs against their lineage: checksums, CRS, counts and the ISO record."""
    from melrica.transforms.errors import InputError

    from ..commands.verify import Finding, verify_output

    failed = []
    for output in outputs:
        try:
            findings = verify_output(output)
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
