"""Periodic work. Each timer only submits an event, so the log shows when it ran."""

import logging
import re
import time
from datetime import datetime, tzinfo

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger

from replan_agent.floor.state import Floor
from replan_agent.policy import seconds_of
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.ports import Listener
from replan_agent.store.writing import Transaction
from replan_solver.errors import InputError

_HOUSEKEEPING = 300.0
"""Seconds between reports of time use and rounds of forgetting."""
_CLOCK_JUMP = 60.0
_DAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")


class _WallClockCron(CronTrigger):  # type: ignore[misc]
    """Like cron, it does not repeat a fixed time of day in the hour that the end of summer time brings twice."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime | None:
        due: datetime | None = super().get_next_fire_time(previous_fire_time, now)
        hours = str(self.fields[self.FIELD_NAMES.index("hour")])
        while due and due.fold and due.utcoffset() != due.replace(fold=0).utcoffset() and not hours.startswith("*"):
            due = super().get_next_fire_time(None, datetime.fromtimestamp(due.timestamp() + 1, due.tzinfo))
        return due


def quality_trigger(every: str, zone: tzinfo, speed: float = 1.0) -> BaseTrigger:
    """A length of time, or the five fields of a cron line in the shop's time zone."""
    fields = every.split()
    try:
        if len(fields) == 5:
            return _cron(fields, zone)
        if (seconds := seconds_of(every)) < 0.1:
            raise ValueError("must be at least 0.1s")
        return IntervalTrigger(seconds=seconds / speed, timezone=zone)
    except ValueError as error:
        raise InputError(f'quality.every: {error}; or a cron line like "0 6 * * mon-fri"') from None


def first_run(trigger: BaseTrigger, last: float | None, now: datetime) -> datetime:
    """A refresh that fell due while the agent was stopped runs at once, and only once."""
    if last is None or last > now.timestamp():
        return now
    due: datetime = trigger.get_next_fire_time(datetime.fromtimestamp(last, now.tzinfo), now)
    return now if due.timestamp() < now.timestamp() else due


def _cron(fields: list[str], zone: tzinfo) -> BaseTrigger:
    minute, hour, day, month, weekday = fields
    days = {"day": day, "day_of_week": _by_name(weekday)}
    # Given both a day of the month and of the week, cron takes either, where APScheduler wants both.
    choices = [days] if day.startswith("*") or weekday.startswith("*") else [{key: days[key]} for key in days]
    triggers = [_WallClockCron(minute=minute, hour=hour, month=month, timezone=zone, **it) for it in choices]
    trigger = triggers[0] if len(triggers) == 1 else OrTrigger(triggers)
    if trigger.get_next_fire_time(None, datetime.now(zone)) is None:
        raise ValueError("there is no such day")
    return trigger


def _by_name(weekdays: str) -> str:
    """Cron counts days from Sunday and APScheduler from Monday, so they are spelt out one by one."""
    names = []
    for part in weekdays.split(","):
        numbered = re.sub("|".join(_DAYS), lambda day: str(_DAYS.index(day[0])), part.lower())
        match = re.fullmatch(r"(?:\*|([0-7])(?:-([0-7]))?)(?:/([1-7]))?", numbered)
        if match is None:
            raise ValueError(f"{part!r} is no day of the week")
        first, last = (int(match[1]), int(match[2] or match[1])) if match[1] else (0, 6)
        names += [_DAYS[day % 7] for day in range(first, last + 7 * (last < first) + 1, int(match[3] or 1))]
    return ",".join(dict.fromkeys(names))


class Timers(Listener):
    """APScheduler's jobs. Add it to the agent's listeners, so that it notices a clock that is set back."""

    def __init__(self, agent: Agent, floor: Floor) -> None:
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        zone, speed = floor.timeline().zone, agent.clock.speed
        self._quality = quality_trigger(floor.policy.quality.every, zone, speed)
        self._offset = time.time() - time.monotonic()
        # By default a job that is a second late is dropped.
        self._scheduler = BackgroundScheduler(
            timezone=zone, job_defaults={"misfire_grace_time": None, "coalesce": True}
        )
        now = datetime.now(zone)
        first = first_run(self._quality, floor.quality_refreshed, now)
        self._scheduler.add_job(agent.submit_internal, self._quality, ["quality.refreshed"], next_run_time=first)
        housekeeping = IntervalTrigger(seconds=max(1.0, _HOUSEKEEPING / speed), timezone=zone)
        self._scheduler.add_job(agent.submit_internal, housekeeping, ["history.trimmed"], next_run_time=now)

    def start(self) -> None:
        self._scheduler.start()

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)

    def committed(self, transaction: Transaction) -> None:
        """APScheduler waits for the wall clock, so after that is set back it would be silent for as long."""
        offset, self._offset = self._offset, time.time() - time.monotonic()
        if offset - self._offset > _CLOCK_JUMP:
            for job in self._scheduler.get_jobs():
                job.modify(next_run_time=datetime.now(self._scheduler.timezone))
