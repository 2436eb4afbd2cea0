"""`credit-pricing serve` runs the HTTP service."""

import logging
import os
import signal
import sys
from argparse import ArgumentParser, Namespace

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_KEEP_ALIVE_SECONDS = 75  # longer than a proxy keeps an idle connection, so that the proxy closes first


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--host", help="address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, help="port to listen on (default: 8000)")
    parser.add_argument("--workers", type=int, help="pricing processes in each lane (default: one for each core)")
    parser.epilog = "Every other setting is a CREDIT_PRICING_* environment variable: see docs/deployment.md."
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Serve until stopped; SIGTERM and Ctrl-C finish the requests in flight."""
    import uvicorn

    from app.settings import PREFIX, SettingsError, read_settings
    from app.telemetry.logs import log_as_json, logger

    for name in ("host", "port", "workers"):
        if (value := getattr(options, name)) is not None:
            os.environ[PREFIX + name.upper()] = str(value)
    try:
        settings = read_settings()
    except SettingsError as error:
        print(error, file=sys.stderr)
        return 2
    log_as_json(logging.getLogger(), "warning")
    log_as_json(logging.getLogger("uvicorn"), settings.log_level)
    if settings.host not in _LOOPBACK and not settings.callers:
        logger.warning(f"listening beyond loopback without keys: set {PREFIX}API_KEYS unless a gateway checks callers")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # Uvicorn raises the signal again once it has drained
    uvicorn.run(
        "app.main:app",
        host=settings.host,
        port=settings.port,
        workers=1,
        lifespan="on",
        http="httptools",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=settings.shutdown_seconds,
    )
    return 0
