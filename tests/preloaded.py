"""What a fork server loads once, so that each `sfr` that it forks starts at once."""

import os
import tempfile

import app.api
import app.cli.serving
import app.cli.transferring
import app.store.columnar  # noqa: F401
from app.cli import main
from app.service.warmup import warm_up

warm_up()


def run_sfr(words, environment, log):
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    main(words, prog_name="sfr")
