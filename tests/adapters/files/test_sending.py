"""Tables that are sent to the agent again and again, while people work and plan."""

from functools import partial

import pytest

from replan_adapters.files.tables import sending
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import read_sendable, read_shop_tables
from replan_agent.events.entry import Entry
from replan_agent.publishing.messages import result_of
from replan_agent.publishing.what_if import try_events
from replan_solver.problem import AMOUNT
from tests.desk import Desk
from tests.workbooks import PUMPS, SMALL, folder_of

ROUTING = "product,operation,machine,time\n"


class Office:
    """An agent that was started on the tables, and someone who edits and sends them."""

    def __init__(self, tmp_path, **tables):
        self.tmp_path, self.tables = tmp_path, tables
        self.desk = Desk(self.document())

    def document(self):
        return read_shop_tables(folder_of(self.tmp_path, **self.tables), Spelling()).document

    def send(self, *, dry=False, **tables):
        """The state and the reason of whatever has one."""
        self.tables |= tables
        read = partial(read_sendable, folder_of(self.tmp_path, **self.tables), Spelling(), None)
        outcomes = sending.send_tables(read, read(), self._try if dry else self._send, dry=dry)
        return {it.item.name: (it.state, it.reason) for it in outcomes if it.reason}

    def _send(self, events):
        entries = [Entry(event, self.desk.now) for event in events]
        self.desk.settle(*entries)
        return [result_of(entry) for entry in entries]

    def _try(self, events):
        now = self.desk.now
        return try_events(self.desk.planner.fork(now), [Entry(event, now) for event in events], now)["results"]

    def order(self, name):
        return self.desk.floor.orders[name].spec


def test_a_planners_rush_and_pin_stand_until_their_own_cell_changes(tmp_path):
    head = "order,product,quantity,priority,pin\n"
    office = Office(tmp_path, orders=head + "W1,A,10,,")
    office.desk.do("order.changed", order={"id": "W1", "priority": "urgent", "pin": {"mill": "M2"}})
    office.desk.restart()
    [(state, reason)] = office.send(orders=head + "W1,A,12,,").values()
    assert (state, reason.split(", as")[0]) == ("updated", "quantity goes from 10 to 12; priority stays urgent")
    office.desk.restart(office.document(), killed=True)
    office.send(orders=head + "W1,A,12,high,")
    order = office.order("W1")
    assert (order.quantity, order.priority, order.pin) == (12, "high", {"mill": "M2"})


def test_a_rush_order_from_the_board_stays_one_when_a_file_first_lists_it(tmp_path):
    office = Office(tmp_path, orders=None)
    office.desk.do("order.created", order={"id": "U1", "product": "A", "priority": "urgent"})
    office.send(orders="order,product,quantity,priority\nU1,A,3,")
    assert (office.order("U1").quantity, office.order("U1").priority) == (3, "urgent")


def test_pieces_that_both_the_floor_and_the_export_count_are_taken_off_once(tmp_path):
    head = "order,product,quantity,completed qty\n"
    office = Office(tmp_path, orders=head + "W1,A,100,50\nW2,A,10,0")
    office.send(orders=head + "W1,A,100,60\nW2,A,10,4")
    assert (office.order("W1").quantity, office.order("W2").quantity) == (40, 6)
    [task] = office.desk.tasks(order="W1")
    office.desk.report("started", task)
    office.desk.at(30).report("progress", task, good=20)
    assert "the floor counts" in office.send(orders=head + "W1,A,100,80")["W1"][1]
    assert office.order("W1").quantity == 40
    office.send(orders=head + "W1,A,110,80")
    assert office.order("W1").quantity == 50


def test_a_status_closes_holds_and_releases_an_order(tmp_path):
    head = "order,product,status\n"
    office = Office(tmp_path, orders=head + "W1,A,open\nW2,A,open\nW3,A,open")
    office.desk.do("order.paused", order="W3")
    said = office.send(orders=head + "W0,A,closed\nW1,A,closed\nW2,A,on hold\nW3,A,open")
    assert {name: state for name, (state, _) in said.items()} == {"W0": "left out", "W1": "cancelled", "W2": "updated"}
    assert [office.desk.order(name)["state"] for name in ("W1", "W2", "W3")] == ["cancelled", "paused", "paused"]
    office.send(orders=head + "W1,A,open\nW2,A,open\nW3,A,open")
    assert [office.desk.order(name)["state"] for name in ("W1", "W2", "W3")] == ["cancelled", "planned", "paused"]


@pytest.mark.parametrize("created_by", ["row.imported", "order.created"])
def test_an_order_that_was_finished_and_forgotten_does_not_come_back(tmp_path, created_by):
    office = Office(tmp_path, orders=None)
    if created_by == "order.created":
        office.desk.do(created_by, id="import-W1-b2d1dd245d81fa34e20a", order={"id": "W1", "product": "A"})
    else:
        office.send(orders=SMALL["orders"])
    office.desk.report("finished", office.desk.tasks(order="W1")[0])
    office.desk.at(9 * 1440).timer("history.trimmed")
    assert office.send(orders=SMALL["orders"])["W1"][0] == "closed"
    assert office.desk.floor.orders == {}


EDITED = {
    "machines": "machine,groups\nM1,mills\nM2,\nM3,mills",
    "routings": "product,operation,machine,time,tool set\nA,mill,mills,3,\nB,mill,M1,2,\nC,mill,M3,1,T",
    "orders": "order,product,quantity\nW1,A,10\nW2,C,1",
    "shifts": "days,from,to\nmon-fri,6:00,14:00",
    "overtime": "from,to\n2026-03-07 06:00,2026-03-07 12:00",
    "downtime": "machine,from,to\nM1,2026-03-02 06:00,2026-03-04 06:00",
    "changeovers": "from,to,time\nA,C,7\nC,A,7",
}


def test_edits_of_every_table_reach_the_floor_as_a_restart_would_bring_them(tmp_path):
    office = Office(tmp_path)
    office.send(**EDITED)
    floor, fresh = office.desk.floor, Desk(office.document()).floor
    assert [it.spec for it in floor.machines.values()] == [it.spec for it in fresh.machines.values()]
    assert (floor.products, floor.calendars, floor.tools) == (fresh.products, fresh.calendars, fresh.tools)
    assert sorted(office.desk.orders_on("M3")) == ["W1", "W2"]
    first, second = office.desk.tasks("M3")
    assert office.desk.minute(second["start"]) - office.desk.minute(first["end"]) == 7
    assert office.send() == {}
    assert office.send(downtime="machine,from,to") == {"M1": ("updated", "changed in unavailable")}
    assert floor.machines["M1"].spec.unavailable == ()


def test_a_dry_run_says_what_a_send_does_and_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(sending, "_TRIED_AT_ONCE", 2)
    office = Office(tmp_path)
    office.send()
    before = office.desk.floor.copy()
    said = office.send(dry=True, **EDITED)
    assert office.desk.floor == before
    assert said["W2"] == ("new", "new")
    assert office.send() == said


def test_what_events_did_to_a_machine_or_a_routing_stands_until_the_file_changes_there(tmp_path):
    office = Office(tmp_path)
    office.desk.do("machine.changed", machine={"id": "M2", "groups": []})
    office.desk.do("product.defined", product={"id": "B", "operations": [{"id": "mill", "time": {"M2": 9}}]})
    assert {name: state for name, (state, _) in office.send().items()} == {"M2": "unchanged", "B": "unchanged"}
    office.send(machines="machine,groups,quality\nM1,mills,\nM2,mills,0.9", routings=SMALL["routings"] + "B,cut,M1,1")
    machine = office.desk.floor.machines["M2"].spec
    assert (machine.groups, machine.quality, len(office.desk.floor.products["B"].operations)) == ((), 0.9, 2)


def test_a_restart_on_an_edited_file_counts_as_its_last_word(tmp_path):
    office = Office(tmp_path)
    office.send(routings=ROUTING + "A,mill,M1,2")
    office.tables["routings"] = ROUTING + "A,mill,M1,3"
    office.desk.restart(office.document())
    office.send(routings=ROUTING + "A,mill,M1,2")
    assert office.desk.floor.products["A"].operations[0].time == {"M1": 2}


def test_times_arrive_in_the_agents_unit(tmp_path):
    office = Office(tmp_path, settings="time unit,s")
    office.send(settings="time unit,min")
    assert office.desk.floor.products["A"].operations[0].time == {"mills": 90}


def test_what_a_send_cannot_bring_about_is_said(tmp_path):
    office = Office(tmp_path)
    _, reason = office.send(settings="due time,16:00", machines="machine,groups\nM1,mills")["settings"]
    assert "another due_time" in reason
    assert reason.endswith("stay until machine.removed: M2")


def test_people_material_and_assemblies_are_sent_and_an_unchanged_stock_resets_nothing(tmp_path):
    pumps = {file.stem: file.read_text() for file in PUMPS.iterdir()}
    head, *rows = pumps["orders"].splitlines()
    office = Office(tmp_path, orders=None, settings=pumps["settings"])
    pumps["orders"] = "\n".join([head, *reversed(rows)])
    tried, sent = office.send(dry=True, **pumps), office.send()
    assert tried == sent
    assert {sent[name][0] for name in ("setter-1", "bar", "furnace", "pump", "P1")} == {"new"}
    assert list(sent).index("P1") > list(sent).index("G1")
    floor = office.desk.floor
    assert (office.order("P1").weight, office.order("P1").needs) == (5, {"fit": ("G1", "S1"), "close": ("H1",)})
    assert (floor.machines["furnace"].spec.batch_size, len(floor.operators["fitter-1"].spec.breaks)) == (60, 1)

    office.desk.do("material.received", material="bar", quantity=20, receipt="PO-88")
    edits = {
        "orders": (',5,"fit=G1, fit=S1, close=H1"', ",,"),
        "materials": ("50", "45"),
        "absences": ("fitter", "setter"),
    }
    sent = office.send(**{name: pumps[name].replace(*edit) for name, edit in edits.items()})
    assert {name for name, (state, _) in sent.items() if state == "updated"} == {
        "P1",
        "casting",
        "fitter-1",
        "setter-1",
    }
    assert (office.order("P1").weight, office.order("P1").needs) == (None, ())
    stocks = {name: (it.stock / AMOUNT, it.receipts) for name, it in office.desk.floor.materials.items()}
    assert stocks == {"bar": (32, ()), "casting": (45, ())}


def test_an_order_whose_import_was_retracted_is_created_again(tmp_path):
    office = Office(tmp_path, orders=None)
    assert office.send(orders=SMALL["orders"])["W1"][0] == "new"
    [created] = [entry for _, entry in office.desk.planner.journal.entries() if "order" in entry.data]
    office.desk.do("event.retracted", event=created.id)
    assert "W1" not in office.desk.floor.orders
    assert office.send()["W1"][0] == "new"
    assert office.order("W1").quantity == 10
