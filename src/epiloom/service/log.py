"""The operator's log."""

import logging

log = logging.getLogger("epiloom")


def log_to_stderr() -> None:
    """Unless the program that runs the site has set logging up itself."""
    if not log.hasHandlers():
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        log.addHandler(handler)
        log.setLevel(logging.INFO)
