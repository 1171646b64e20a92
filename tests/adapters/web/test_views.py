"""What the board reads, on random shops under random events."""

import json
import random
from copy import deepcopy

import pytest
from pydantic_core import to_json

from replan_adapters.web.documents import whole_plan
from replan_adapters.web.dragging import Dragging
from replan_adapters.web.gantt import DONE, gantt_document
from replan_adapters.web.views import View, copy_to_read
from replan_agent.planning.planner import Planner
from replan_agent.publishing.what_if import read_question, try_events
from replan_agent.publishing.why_late import why_late
from tests.agent.floor.test_random_floors import random_event
from tests.desk import Desk
from tests.random_shops import WHOLE_SHOP, random_shop


@pytest.mark.parametrize("seed", range(8))
def test_views_agree_with_the_plan_and_leave_the_floor_alone(seed):
    rng = random.Random(seed)
    desk = Desk(random_shop(rng) if seed < 6 else random_shop(rng, WHOLE_SHOP))
    for step in range(40):
        desk.at(step * 3)
        event = json.loads(json.dumps(random_event(rng, desk.planner, desk.now)))
        untouched, published, now = deepcopy(desk.floor), desk.planner.published, desk.now
        planner = Planner(copy_to_read(desk.floor), published, now)

        gantt = gantt_document(planner, {}, (), now, lambda: None)
        statuses = [status for machine in gantt["machines"] for status in machine["tasks"][7::14]]
        tasks = whole_plan(View(0, planner, {}, ()), now, timestamps=False)["tasks"]
        assert len(statuses) - statuses.count(DONE) == len(tasks) >= len(desk.tasks())
        for order in desk.floor.orders:
            answer = why_late(planner, order, now)
            assert all(link.get("duration", 1) > 0 for link in answer["chain"])
            assert answer["chain"] or answer["state"] == "done" or not answer["late_by"]
            assert answer["chain"] or answer["state"] != "blocked"
        tried = try_events(planner.fork(now), read_question(event).entries(now), now)
        assert to_json(tried)
        assert desk.floor == untouched

        assert desk.send(event.pop("type"), **event).status == tried["results"][0]["status"]


@pytest.mark.parametrize("seed", range(4))
def test_a_drag_answers_as_a_fresh_what_if_does(seed):
    rng = random.Random(seed)
    desk, dragging = Desk(random_shop(rng, WHOLE_SHOP)), Dragging()
    for task in rng.choices(desk.planner.published.waiting, k=4):
        for _ in range(2):
            place = {"machine": rng.choice([task.machine, *desk.floor.machines]), "start": rng.randrange(300)}
            lock = {"type": "task.locked", "order": task.order, "lot": task.lot, "operation": task.operation} | place
            (kept,), fresh = (read_question(lock).entries(desk.now) for _ in range(2))
            answer, _ = dragging.answer(kept, desk.planner.fork(desk.now), lambda: None, "en")
            expected = try_events(desk.planner.fork(desk.now), fresh, desk.now)
            assert answer == expected
