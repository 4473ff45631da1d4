"""The refresh that a running site makes once a day."""

import datetime as dt
import logging
from threading import Thread

import epiloom
from epiloom._core.errors import InputError
from epiloom.service.limits import Busy
from epiloom.service.site import Site
from epiloom.service.worker import Output

_LOOK_SECONDS = 20  # one long sleep would miss a change of the clock
_log = logging.getLogger("epiloom")


def refresh(db: str) -> Output:
    if failed := epiloom.refresh(db=db).failed:
        raise InputError(" ".join(f"{source}: {why}" for source, why in failed.items()))
    return Output()


def next_time(time: dt.time, after: dt.datetime) -> dt.datetime:
    today = dt.datetime.combine(after.date(), time)
    return today if today > after else today + dt.timedelta(days=1)


def refresh_daily(site: Site, time: dt.time) -> None:
    def keep_time() -> None:
        due = next_time(time, dt.datetime.now())
        while not site.closing.wait(_LOOK_SECONDS):
            if dt.datetime.now() < due:
                continue
            try:
                job = site.jobs.submit("long", refresh, site.edition.db)
            except Busy:
                continue
            job.ended.result()
            if job.state != "done":
                _log.error("The daily refresh did not succeed: %s", job.error)
            due = next_time(time, dt.datetime.now())

    Thread(target=keep_time, daemon=True).start()
