"""What a report does to its task. The floor is right: whatever can have happened is taken as a fact."""

from replan_agent.floor.change import reject
from replan_agent.floor.work.counts import read_counts
from replan_agent.floor.work.facts import Breakdown, Report, Sighting
from replan_agent.floor.work.lot_numbers import lot_meant
from replan_agent.floor.work.pieces import count_pieces, pieces_after, pieces_left, pieces_of_run
from replan_agent.floor.work.record import Lot, Run, Work
from replan_agent.floor.work.update import RecordUpdate
from replan_solver.messages import Text

NEWER_REPORT = Text("report.superseded")


def take_report(update: RecordUpdate, report: Report) -> None:
    number = lot_meant(update, report) if report.lot is None else report.lot
    lot = update.lot(number, report.stamp)
    work = lot.work_at(report.operation)
    if work is None:
        route = [it.operation for it in lot.work]
        reject(Text("report.not_on_route", place="operation", operation=report.operation, lot=number, route=route))
    update.task = (number, work.operation)
    if report.lot is None and number != 1:
        update.notes.append(Text("report.lot_assumed", lot=number))
    is_count = report.kind in ("progress", "counted")
    before = _undisturbed_run(lot, work, report.machine) if is_count else None
    if before is None:
        update.will_change(number, lot)
    _TaskUpdate(update, lot, work, report).take()
    if before is not None and before == _undisturbed_run(lot, work, report.machine):
        return
    update.will_change(number, lot)
    update.derive(number, report.stamp)
    if work.finished_by_counts and any(note.code == "count.impossible" for note in update.notes):
        update.notes.append(Text("count.ends_task"))


def _undisturbed_run(lot: Lot, work: Work, machine: str) -> tuple[int, int] | None:
    """The pieces and the scrap of a task that runs there with pieces left, and with all work before it finished.

    While these two stay the same, its counts change no state or size in the lot, which need not be derived again.
    """
    if work.state != "running" or lot.overlaps:
        return None
    run = work.runs[-1]
    if run.machine != machine or run.end is not None or work.counted >= work.pieces:
        return None
    for earlier in lot.work:
        if earlier is work:
            break
        if earlier.state not in ("finished", "omitted"):
            return None
    return work.pieces, run.scrap


def take_breakdown(update: RecordUpdate, breakdown: Breakdown) -> None:
    """Stop what ran on the machine, so that its unfinished pieces are planned again."""
    for number, lot in update.record.lots.items():
        for work in lot.work:
            run = work.runs[-1] if work.state == "running" else None
            if run and run.machine == breakdown.machine and not run.stamp.is_after(breakdown.stamp):
                update.will_change(number, lot)
                update.end_run(run, breakdown.stamp)
                run.reported, run.restarted = breakdown.stamp, False
                update.derive(number, breakdown.stamp)


def take_sighting(update: RecordUpdate, sighting: Sighting) -> None:
    if lot := update.record.lots.get(sighting.lot):
        update.will_change(sighting.lot, lot)
        for run in [work.runs[-1] for work in lot.work if work.runs]:
            if run.end is None and run.tag_left is None and run.machine != sighting.machine:
                run.tag_left = max(run.start, update.at(sighting.stamp))
        update.derive(sighting.lot, sighting.stamp)


class _TaskUpdate:
    def __init__(self, update: RecordUpdate, lot: Lot, work: Work, report: Report) -> None:
        self._update, self._lot, self._work, self._report = update, lot, work, report
        self._stamp, self._at, self._notes = report.stamp, update.at(report.stamp), update.notes
        self._last = work.runs[-1] if work.runs else None
        self._finish_stamp = None if work.finished_by_counts else work.finished
        """Of the finish that stood when the report came."""

    def take(self) -> None:
        kind, work, last = self._report.kind, self._work, self._last
        if kind == "counted":
            self._count()
        elif last and self._stamp.stated is not None and self._is_superseded(last):
            # Only a report that is older than all the order's kept facts gets here.
            self._notes.append(NEWER_REPORT)
        elif kind == "finished":
            self._finish()
        elif self._finish_stamp and self._stamp.ties_with(self._finish_stamp):
            self._notes.append(Text("report.finished_already"))
        elif kind == "started":
            self._start()
        else:
            self._progress()
            if kind == "paused":
                self._update.end_run(work.runs[-1], self._stamp)
                work.runs[-1].restarted, work.runs[-1].set_aside = False, True

    def _is_superseded(self, last: Run) -> bool:
        is_before = self._stamp.is_before
        return is_before(last.stamp) or is_before(last.counts_stamp) or is_before(self._finish_stamp)

    def _start(self) -> None:
        last, was_finished = self._last, self._work.finished is not None
        if was_finished:
            self._notes.append(Text("report.runs_again"))
            self._reopen()
        if last and last.machine == self._report.machine and (last.end is None or was_finished):
            run = last
            if not was_finished:
                run.resumed_with = (run.good, run.scrap)
            if run.end is not None or run.progress_at is not None or self._work.state == "assumed":
                run.progress_at = self._at
            run.end, run.stamp, run.operator = None, self._stamp, self._report.operator or run.operator
        else:
            run = self._begin_run()
        run.began_by, run.restarted = "tag" if self._report.by_tag else "start", True
        self._heard_of(run)

    def _progress(self) -> None:
        work, finish = self._work, self._finish_stamp
        was_finished = work.finished is not None
        if was_finished:
            self._reopen()
        run = self._reported_run()
        if run is work.runs[-1] and run.end is None:
            self._stop_if_machine_is_down(run)
        elif run is work.runs[-1]:
            if was_finished:
                run.end = None if self._has_other_counts(run) or finish else run.end
            elif self._report.kind == "progress":
                self._resume(run)
        else:
            self._notes.append(Text("count.for_earlier_machine", machine=work.runs[-1].machine))
        self._take_counts(run)
        if finish and pieces_left(work):
            self._notes.append(Text("report.open_again"))

    def _stop_if_machine_is_down(self, run: Run) -> None:
        """A breakdown stops only what was known to run. A count that follows it may be the first sign of more."""
        for since, end in self._update.floor.machines[run.machine].breakdowns:
            is_down = not since.is_after(self._stamp) and (end is None or self._at < end)
            if is_down and (run is not self._last or not run.stamp.is_after(since)):
                self._update.end_run(run, since)
                self._notes += [Text("report.on_down_machine")] * (self._report.kind == "progress")
                return

    def _has_other_counts(self, run: Run) -> bool:
        return self._report.good not in (None, run.good) or self._report.scrap not in (None, run.scrap)

    def _finish(self) -> None:
        work, report = self._work, self._report
        stood = (pieces_after(work), work.scrap) if self._finish_stamp else None
        run = self._reported_run()
        if run.end is not None and not work.finished and run is work.runs[-1]:
            run.end, run.resumed_with = None, (run.good, run.scrap)
        self._take_counts(run)
        if report.good is not None and not work.finished and self._leaves_pieces_to_come(run):
            return
        work.finished, work.finished_by_counts = self._stamp, False
        work.good_is_final |= report.good is not None
        self._update.end_run(work.runs[-1], self._stamp)
        if not work.good_is_final and (report.scrap is not None or (not run.good and self._only_scrap_is_told(run))):
            # The other pieces were good, or the yield would be nothing but scrap.
            good = max(run.good, pieces_of_run(work, run) - run.scrap)
            self._update.tally(run, good, run.scrap, self._stamp, self._operator(run))
        if stood and stood == (pieces_after(work), work.scrap):
            self._notes += [] if report.by_tag else [Text("report.finished_already")]
        elif stood:
            self._notes.append(Text("report.replaces_finish", good=stood[0], scrap=stood[1]))
        if report.good is not None and (missing := pieces_left(work)):
            self._notes.append(Text("count.missing", missing=missing, pieces=work.pieces))

    def _only_scrap_is_told(self, run: Run) -> bool:
        return bool(run.scrap) or self._report.only_scrap_is_counted

    def _leaves_pieces_to_come(self, run: Run) -> bool:
        """Pieces that are still at another machine are not lost, so such a finish only sets the task aside."""
        work, left = self._work, pieces_left(self._work)
        if left and run is not work.runs[-1] and work.runs[-1].end is None:
            self._notes.append(Text("count.rest_elsewhere", pieces=left, machine=work.runs[-1].machine))
            return True
        for feeder in self._lot.work[: self._place] if left else ():
            if feeder.state == "running" or (feeder.state == "waiting" and feeder.good >= max(1, work.counted)):
                self._update.end_run(run, self._stamp)
                self._notes.append(Text("count.rest_to_come", operation=feeder.operation, pieces=left))
                return True
        return False

    def _count(self) -> None:
        """Reports may have told of the same pieces, so the larger total stands. A negative number regrades pieces."""
        work, run, report = self._work, self._last, self._report
        good, scrap = self._update.surplus = report.good or 0, report.scrap or 0
        if run is None or run.machine != report.machine:
            return
        pieces, (had_good, had_scrap) = pieces_of_run(work, run), run.counter
        room = max(pieces, had_good + had_scrap)
        now_good = max(0, min(had_good + good, room - max(0, had_scrap + min(0, scrap))))
        now_scrap = max(0, min(had_scrap + scrap, room - now_good))
        self._update.surplus = had_good + good - now_good, had_scrap + scrap - now_scrap
        if (now_good, now_scrap) == run.counter:
            return
        if not work.finished and run.end is not None and self._at > run.end:
            self._resume(run)
        run.counter = (now_good, now_scrap)
        all_good = now_good if run.good == had_good else max(run.good, now_good)
        all_scrap = now_scrap if run.scrap == had_scrap else max(run.scrap, now_scrap)
        if not work.good_is_final:
            self._enter_counts(run, min(all_good, max(0, max(room, run.good + run.scrap) - all_scrap)), all_scrap)
        if not work.finished:
            self._heard_of(run)

    def _reported_run(self) -> Run:
        """The run that a count or a finish belongs to. Its start may never have been reported."""
        work, last = self._work, self._last
        run = work.last_run_on(self._report.machine)
        if last and work.finished:
            run = run or last
        elif run is None or (last and run is not last and last.end is not None):
            run = self._begin_run()
        self._heard_of(run)
        return run

    def _begin_run(self) -> Run:
        work, report, last = self._work, self._report, self._last
        if last and last.end is None:
            if work.state == "running":
                self._notes.append(Text("report.moved", machine=last.machine))
            last.end = max(last.start, self._at if last.assumed_end is None else last.assumed_end)
        run = Run(report.machine, self._at, self._stamp, self._stamp, report.operator or report.signed_on)
        run.began_by = "tag" if report.by_tag else "finish" if report.kind == "finished" else "count"
        if not work.runs:
            if report.kind != "finished" or report.by_tag:
                self._refute_later_work()
            if report.kind != "finished":
                work.begun = self._stamp
        work.runs.append(run)
        return run

    def _refute_later_work(self) -> None:
        """The lot is here, so a lone finish or a stray read further on was a mistake."""
        for later in [] if self._work.unreported else self._lot.work[self._place + 1 :]:
            run = later.runs[0] if len(later.runs) == 1 else None
            if run is None or later.split_off or not self._stamp.is_after(run.reported):
                continue
            is_stray = run.began_by == "tag" and not later.counted and self._report.by_tag
            if is_stray or (run.began_by == "finish" and self._report.kind != "finished"):
                self._update.tally(run, 0, 0, run.reported, run.operator)
                later.runs, later.begun, later.finished, later.good_is_final = [], None, None, False
                self._notes.append(Text("report.refutes_later", operation=later.operation))
        count_pieces(self._lot)

    def _resume(self, run: Run) -> None:
        """Work that is reported after an interruption shows that the task went on where it was."""
        if self._update.floor.machines[run.machine].was_down_at(self._at, self._update.timeline):
            self._notes.append(Text("report.on_down_machine"))
        else:
            run.end, run.stamp, run.progress_at = None, self._stamp, self._at
            run.resumed_with, run.set_aside = (run.good, run.scrap), False

    def _reopen(self) -> None:
        """Later operations were finished on the pieces that had come. If more come now, those wait there."""
        lot, work = self._lot, self._work
        if not work.finished_by_counts:
            work.begun = self._stamp
        passed = [(it, it.pieces, pieces_after(it)) for it in lot.work[self._place + 1 :] if it.finished]
        work.finished, work.finished_by_counts, work.good_is_final = None, False, False
        last = work.runs[-1]
        self._update.tally(last, last.good, last.scrap, self._stamp, last.operator)
        count_pieces(lot)
        for later, had, good in passed:
            if later.pieces > max(had, later.counted):
                later.runs[-1].good += good - later.good
                later.runs[-1].restarted = False
                later.finished, later.finished_by_counts, later.good_is_final = None, False, False
                later.runs[-1].reported = self._stamp
                count_pieces(lot)

    def _take_counts(self, run: Run) -> None:
        if self._report.good is not None or self._report.scrap is not None:
            run.counts_stamp = self._stamp
            self._enter_counts(run, *read_counts(self._update, self._lot, self._work, run, self._report))
        run.restarted = False

    def _enter_counts(self, run: Run, good: int, scrap: int) -> None:
        if good + scrap != run.good + run.scrap:
            run.progress_at = self._at
        run.good, run.scrap, run.restarted = good, scrap, False
        self._update.tally(run, good, scrap, self._stamp, self._operator(run))

    def _operator(self, run: Run) -> str | None:
        """A shift may change in the middle of a task."""
        return self._report.operator or (self._report.signed_on if run.end is None else None) or run.operator

    def _heard_of(self, run: Run) -> None:
        run.reported, run.tag_left = self._stamp, None

    @property
    def _place(self) -> int:
        return self._lot.place_of(self._work)
