"""What a fork server loads once, so that each `sfr` that it forks starts at once."""

import app.api
import app.cli.serving
import app.cli.transferring
import app.store.columnar  # noqa: F401
from app.service.warmup import warm_up

warm_up()
