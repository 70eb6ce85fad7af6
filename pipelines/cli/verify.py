"""`melrica verify`."""

from pathlib import Path
from typing import Annotated

import typer

from melrica.transforms.errors import InputError

from .options import Log, Quiet, Verbose

_MOST_IN_FULL = 3


def verify(
    given: Annotated[list[Path], typer.Argument(metavar="OUTPUT...", help="Files that Melrica wrote, or folders.")],
    schemas: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", exists=True, file_okay=False, help="Also validate GML against the XML schemas here."
        ),
    ] = None,
    quiet: Quiet = False,
    verbose: Verbose = False,
    log: Log = None,
) -> None:
    """Check that outputs are still as their lineage says.

    It compares the checksums, the CRS, the counts and the ISO record.

    \b
    Examples:
      melrica verify out/dem.tif
      melrica verify out/
    """
    from ..commands.given_files import is_several, outputs
    from ..commands.verify import Finding, verify_output
    from .console.voice import Level, passed_over, speaking

    with speaking(quiet, verbose, log) as voice:
        files, others = outputs(given)
        if not is_several(given):
            files, others = files or given, []
        if others:
            voice.say(passed_over(others, "not outputs of Melrica"))
        if not files:
            raise InputError(f"{given[0]} holds no output of Melrica.", "An output has a .lineage.json file beside it.")
        failed = []
        for output in files:
            try:
                findings = verify_output(output, schemas)
            except InputError as error:
                if not is_several(given):
                    raise
                findings = [Finding("failed", error.cause)]
            for finding in findings:
                level = Level.DETAIL if finding.verdict == "ok" and len(files) > _MOST_IN_FULL else Level.USUAL
                voice.say(
                    f"{finding.verdict:<7}{finding.message}", Level.RESULT if finding.verdict == "failed" else level
                )
            if any(finding.verdict == "failed" for finding in findings):
                failed.append(str(output))
            else:
                voice.say(f"{output} agrees with its lineage.")
        if failed:
            raise InputError(
                f"Verification failed for {', '.join(failed)}.",
                "Restore the files named above, or run the pipeline again with --force.",
            )
