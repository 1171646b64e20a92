"""Tables as other systems write them are read rightly, or refused."""

import re
from pathlib import Path

import pytest

from replan_adapters.files import read_shop
from replan_adapters.files.tables.table import UnsettledError
from replan_solver import InputError
from tests.workbooks import folder_of, orders_of, routes_of, workbook_of

EXPORTS = Path(__file__).parent / "exports"
ROUTING = "product,operation,machine,time"
DAY = "2027-01-15"


def export(tmp_path, **files):
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    return read_shop(tmp_path)


@pytest.mark.parametrize(
    ("orders", "meant"),
    [
        (f"Order,Item,Qty Ordered,Amount,Due Date\nW1,A,20,4800,{DAY}", (20, DAY)),
        ("order,product,amount\nW1,A,20", (20, None)),
        (f"Order,Material,Target quantity,Basic finish date\nW1,A,500,{DAY}", (500, DAY)),
        (f"工单编号,产品编号,计划数,计划开始时间,计划结束时间\nW1,A,1500,2027-01-02,{DAY}", (1500, DAY)),
        (
            f"生产工单号,物料编码,计划数量,已完成数量,状态,要求完工日期\nW0,A,5,1,已关闭,\nW1,A,9,2,生产中,{DAY}",
            (7, DAY),
        ),
        ("Order,Product,Quantity,Completed Qty,Status\nW0,gone,500,500,Closed\nW1,A,100,60,In process", (40, None)),
        ("order,product,qty,produced\nW0,A,5,7\nW1,A,100,", (100, None)),
        ("order,product,qty,open qty,scrap qty\nW0,A,5,0,0\nW1,A,100,30,2", (30, None)),
        ("order,product,qty,completed\nW0,A,5,yes\nW1,A,6,no", (6, None)),
        ("order,product,qty,state\nW0,A,5,On hold\nW1,A,6,", (6, None)),
        (f"WorkOrderID,PartNum,OrderQty,UOM,OrderDate,PromisedDate\nW1,A,6,EA,2026-12-01,{DAY}", (6, DAY)),
        (f"wo_number,sku,planned_units,unit_price,planned_end,need_by\nW1,A,6,2.5,2027-01-10,{DAY}", (6, DAY)),
        (f"order,product,Quantity (completed),Order quantity,due\nW1,A,2,8,{DAY}", (6, DAY)),
        ("order,product,quantity,customer no,weight,created,colour\nW1,A,6,4711,3,2026-12-01,red", (6, None)),
    ],
)
def test_quantities_and_due_dates(tmp_path, orders, meant):
    assert orders_of(read_shop(folder_of(tmp_path, orders=orders))) == {"W1": ("A", *meant)}


@pytest.mark.parametrize(
    ("orders", "meant"),
    [
        ("order,product,priority,customer\nW1,A,1,x\nW2,A,3,y", ["normal", "urgent"]),
        (
            "Order,Item,Priority,Status\nW1,A,Low,open\nW2,A,Medium,open\nW3,A,Critical,open",
            ["normal"] * 2 + ["urgent"],
        ),
        ("Order,Item,Priority level\nW1,A,1 - Urgent\nW2,A,2-High\nW3,A,3 - Low", ["urgent", "high", "normal"]),
    ],
)
def test_priorities(tmp_path, orders, meant):
    assert [order.priority for order in read_shop(folder_of(tmp_path, orders=orders)).orders] == meant


def test_the_lines_of_an_order_are_orders(tmp_path):
    shop = read_shop(folder_of(tmp_path, orders="order,line,product,qty\nS1,10,A,1\nS1,20,B,2"))
    assert orders_of(shop) == {"S1-10": ("A", 1, None), "S1-20": ("B", 2, None)}


@pytest.mark.parametrize(
    ("routings", "meant"),
    [
        (f"{ROUTING}\nA,turn,M1,5\nA,mill,M1,3\nA,turn,M2,4", ["turn 1 M1=5", "mill M1=3", "turn 3 M2=4"]),
        (f"{ROUTING}\nA,10,M1,5\nA,20,M1,3\nA,10,M2,4", ["10 M1=5 M2=4", "20 M1=3"]),
        (
            "product,operation_sequence,operation_name,machine,time\nA,2,turn,M1,5\nA,1,cut,M2,2",
            ["cut M2=2", "turn M1=5"],
        ),
        (
            "Material,Operation,Work center,Base quantity,Setup,Run time,Unit\nA,0010,M1,100,0.5,2,H",
            ["0010 M1=1.2 +30"],
        ),
        ("product,operation,machine,time (min),setup_hours_per_batch\nA,cut,M1,2,1.5", ["cut M1=2 +90"]),
        ("product,operation,machine,time (min/100 pcs)\nA,cut,M1,50", ["cut M1=0.5"]),
        ("product,operation,machine,pcs/h\nA,cut,M1,40", ["cut M1=1.5"]),
        ("产品,工序,设备,产能(件/小时),准备工时(分钟)\nA,cut,M1,30,5", ["cut M1=2 +5"]),
        (
            "PartNumber,OperationSeq,OperationName,SetupTime_Min,CycleTime_Min,EligibleMachines\nA,1,cut,7,2,M1;M2",
            ["cut M1=2 M2=2 +7"],
        ),
        ("product,workcenter,run_minutes_per_unit\nA,M2,1\nA,M1,2", ["M2 M2=1", "M1 M1=2"]),
        (f"{ROUTING},op seq\nA,b,M1,1,OP20\nA,a,M1,2,OP10", ["a M1=2", "b M1=1"]),
        ("product,task,machine,proc time\nA,2,M1,7\nA,1,M1,9", ["1 M1=9", "2 M1=7"]),
        (f"{ROUTING},time unit\nA,cut,M1,90,sec\nA,mill,M1,1,Hours", ["cut M1=1.5", "mill M1=60"]),
        (f"{ROUTING},status\nA,cut,M1,1,obsolete\nA,cut,M2,2,active", ["cut M2=2"]),
        (f"row,{ROUTING},cost,operators,wait time\n1,A,cut,M1,1,9.5,2,0\n2,A,cut,M2,1,9.5,2,0", ["cut M1=1 M2=1"]),
        (f"{ROUTING},order\nA,cut,M1,1,1\nA,mill,M2,1,2", ["cut M1=1", "mill M2=1"]),
    ],
)
def test_routings(tmp_path, routings, meant):
    shop = read_shop(folder_of(tmp_path, routings=routings))
    assert (shop.time_unit, routes_of(shop)) == ("min", {"A": meant})


def test_an_export_with_fine_times_takes_a_smaller_unit(tmp_path):
    routings = "product,operation,machine,run_hours_per_unit\nA,cut,M1,0.0025"
    shop = read_shop(folder_of(tmp_path, routings=routings, orders="order,product,due\nW1,A,2"))
    assert (shop.time_unit, routes_of(shop), shop.orders[0].due) == ("min", {"A": ["cut M1=0.15"]}, 120)


def test_machines_and_products_by_code_or_name(tmp_path):
    shop = export(
        tmp_path,
        machines="code,name,number of machines\nA1,Saw,1\nA2,Lathe,2",
        routings="product,product name,operation,workcenter_id,time\nT,Tube,cut,Saw,15\nT,Tube,turn,[A2] Lathe,1",
        orders="order,product\nW1,Tube",
    )
    assert [(it.id, it.groups) for it in shop.machines] == [("A1", ()), ("A2-1", ("A2",)), ("A2-2", ("A2",))]
    assert (routes_of(shop), shop.orders[0].product) == ({"T": ["cut A1=15", "turn A2=1"]}, "T")


@pytest.mark.parametrize(
    ("table", "text", "fault"),
    [
        ("orders", "order,product,amount,price\nW1,A,4800,240", "column C: 'amount' may be money or pieces"),
        ("orders", "order,product,amount\nW1,A,4800.00", "column C: 'amount' may be money or pieces"),
        ("orders", "order,product,Ilosc\nW1,A,20", "column C: 'Ilosc' ('20') may be the quantity"),
        ("orders", "order,product,\nW1,A,20", "column C: a column without a header ('20') may be the quantity"),
        ("orders", f"order,product,qty,Kiedy\nW1,A,20,{DAY}", "column D: 'Kiedy' ('2027-01-15') may be the due date"),
        ("orders", "order,product,qty,Kiedy\nW1,A,20,46400", "may be the due date"),
        ("orders", "order,product,qty,when\nW1,A,20,KW 12", "may be the due date"),
        (
            "orders",
            f"order,product,end date,customer due\nW1,A,{DAY},{DAY}",
            "'customer due' ('2027-01-15') may be the due",
        ),
        ("orders", "order,product,qty,Gotowe\nW1,A,20,20\nW2,A,9,3", "may be the quantity that is done or left"),
        ("orders", "order,product,qty,completed\nW1,A,20,1\nW2,A,9,0", "column D: 'completed' ('1', '0') may be"),
        ("orders", "order,product,qty,progress\nW1,A,20,50%", "may be how much is done"),
        ("orders", f"order,product,due,actual finish\nW1,A,{DAY},{DAY}", "the day on which an order was finished"),
        ("orders", "order,product,phase\nW1,A,Cancelled\nW2,A,Open", "'phase' ('Cancelled', 'Open') may be a status"),
        ("orders", "order,product,status\nW1,A,Z9", "row 2, column C (status): must be open, closed or held, not 'Z9'"),
        ("orders", "order,product,status\nW1,A,not completed", "must be open, closed or held"),
        ("orders", "order,product,qty,unit\nW1,A,3,box", "column D (unit): must be pieces"),
        ("orders", "order,product,qty (1000)\nW1,A,3", "'qty (1000)' does not count pieces"),
        ("orders", "order,product,planned qty,required qty\nW1,A,3,4", "could both be the quantity"),
        ("orders", "Order No,Item,Priority,Status\nW1,A,1,open\nW2,A,3,open", "column C: the most urgent may be"),
        ("orders", "order,product,priority (1 = top)\nW1,A,1\nW2,A,3", "column C: the most urgent may be"),
        ("orders", "order,product,rush\nW1,A,yes", "may be the priority"),
        ("routings", f"{ROUTING},Kolejnosc\nA,b,M1,1,2\nA,a,M1,1,1", "'Kolejnosc' ('2', '1') may be the sequence"),
        ("routings", f"{ROUTING},Przezbrojenie\nA,a,M1,1,30", "may be a time or a base quantity"),
        ("routings", f"{ROUTING},batch size\nA,a,M1,1,50", "may be a time or a base quantity"),
        ("routings", f"{ROUTING},cooling time\nA,a,M1,1,1", "'cooling time' ('1') may be a time"),
        ("routings", f"{ROUTING},Jednostka\nA,a,M1,1,h", "may be the unit of a time"),
        ("routings", f"{ROUTING},version\nA,a,M1,1,1\nA,a,M2,1,2", "may be a version"),
        ("routings", f"{ROUTING},routing no\nA,a,M1,1,R1\nA,a,M2,1,R2", "A has the routings 'R1', 'R2'"),
        ("routings", f"{ROUTING},active\nA,a,M1,1,no\nA,a,M2,1,yes", "may be a status"),
        ("routings", f"{ROUTING},base qty\nA,a,M1,1,\nA,b,M1,1,5", "row 2, column D (time): has no base quantity"),
        ("routings", f"{ROUTING},run unit,setup\nA,a,M1,1,h,2", "column F: 'setup' has no unit"),
        ("routings", f"{ROUTING},unit\nA,a,M1,1,h\nA,b,M1,1,", "row 3, column D (time): has no unit"),
        ("routings", "product,operation,machine,time per batch\nA,a,M1,1", "no column is headed 'time'"),
        ("routings", "Material,Operation,Work center,Base quantity,Run time\nA,10,M1,9,2", "'Run time' has no unit"),
        (
            "routings",
            f"{ROUTING}\nA,a,M1,1\nA,b,M1,1\nA,a,M2,1\nA,b,M2,1",
            "row 4, column B (operation): this may be a further step",
        ),
        (
            "routings",
            f"{ROUTING}\nA,a,M1,1\nA,b,M1,1\nB,a,M1,1\nA,a,M2,1",
            "row 5, column B (operation): this may be a further step",
        ),
        ("routings", "product,machine,time\nA,M1,1\nA,M2,1", "row 3: this may be a further step"),
        ("routings", f"{ROUTING}\nA,OP20,M1,1\nA,OP10,M1,1", "row 3, column B (operation): its number is out of turn"),
        ("routings", f"{ROUTING},predecessor\nA,b,M1,1,a\nA,a,M1,1,", "'predecessor' ('a') may be the sequence"),
        ("routings", f"{ROUTING},setup labor\nA,a,M1,1,5", "may be a time"),
        ("routings", f"{ROUTING},no. of pieces\nA,a,M1,1,1\nA,b,M1,1,2", "may be a time or a base quantity"),
        ("routings", "product,operation,machine,time (total)\nA,a,M1,1", "may not be the time for one piece"),
        ("orders", "order,product,stock qty\nW1,A,20", "may be the quantity"),
        ("orders", "order,product,qty,due,delivery qty\nW1,A,20,5,3", "may be the quantity that is done"),
        ("orders", f"order,product,qty,customer date\nW1,A,20,{DAY}", "may be the due date"),
        ("orders", "Order,Item,Qty Ordered,Amount\nW1,A,NaN,4800", "(Qty Ordered): must be a whole number"),
        ("orders", "order,product,promised date\nW1,A,soon", "(promised date): must be a date"),
        ("orders", "order,product,Menge\nW1,A,ca. 20", "may be the quantity"),
        ("routings", f"{ROUTING},setup_hours_per_batch\nA,a,M1,0,#REF!", "(setup_hours_per_batch): must be a length"),
        ("routings", f"{ROUTING},unit\nA,a,M1,1,Std", "may be the unit of a time"),
        ("machines", "machine,groups,qty\nM1,mills,3", "may be a count of machines"),
        ("machines", "machine,groups,status\nM1,mills,in repair", "must be open, closed or held"),
        ("machines", "machine,groups,setup time\nM1,mills,10", "may be a setup time"),
        ("downtime", "machine,from,to,state\nM1,1,2,cancelled", "may be a status"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, table, text, fault):
    with pytest.raises(UnsettledError) as error:
        read_shop(folder_of(tmp_path, **{table: text}))
    assert fault in error.value.faults[0]
    assert f"{table}.csv" in error.value.faults[0]


def test_a_work_centres_number_of_machines_is_no_id(tmp_path):
    shop = read_shop(folder_of(tmp_path, machines="workcenter,machines\nM1,1\nmills,2"))
    assert [it.id for it in shop.machines] == ["M1", "mills-1", "mills-2"]


def test_routings_stand_in_for_the_machines_unless_they_name_groups(tmp_path):
    assert [it.id for it in export(tmp_path, routings="Part,Op,Machine,Run time\nA,10,M1,1").machines] == ["M1"]
    with pytest.raises(UnsettledError, match=r"has no file machines\.csv"):
        export(tmp_path, routings="Part,Op,Machine group,Run time\nA,10,mills,1")
    with pytest.raises(InputError, match="may be a machine or a group, so list the machines") as error:
        export(tmp_path, routings=f"{ROUTING}\nA,10,mills,1")
    assert not isinstance(error.value, UnsettledError), "a proposed mapping would have nothing to ask"


@pytest.mark.parametrize(
    ("table", "text", "fault"),
    [
        ("orders", "Order,Item,Qty Ordered,Amount\nW1,A,,4800", "(Qty Ordered): is empty"),
        ("routings", f"{ROUTING}\nshaft,a,M1,1\nShaft,b,M1,1", "'Shaft' is nearly 'shaft'"),
    ],
)
def test_a_slip_in_one_cell_changes_no_meaning(tmp_path, table, text, fault):
    with pytest.raises(InputError, match=re.escape(fault)):
        read_shop(folder_of(tmp_path, **{table: text}))


@pytest.mark.parametrize(("file", "table"), [("Work Order", "orders"), ("Workstation", "machines")])
def test_an_export_that_failed_is_missed(tmp_path, file, table):
    files = {it.stem: it.read_text("utf-8") for it in (EXPORTS / "erpnext").iterdir()}
    with pytest.raises(UnsettledError, match=f"may hold the {table}"):
        export(tmp_path, **files | {file: ""})


def test_a_sheet_that_may_hold_the_orders_is_not_passed_over(tmp_path):
    with pytest.raises(UnsettledError, match=r"zlecenia\.csv: may hold the orders"):
        read_shop(folder_of(tmp_path, orders=None, zlecenia=f"Nr,Wyrob,Kiedy\nW1,A,{DAY}"))


JOBS = "Job,Operation,Machine,Duration\nJ1,1,M1,3\nJ1,2,M2,2\nJ2,2,M1,1\nJ2,1,M2,4"
ROUTES = {"J1": ["1 M1=3", "2 M2=2"], "J2": ["1 M2=4", "2 M1=1"]}


@pytest.mark.parametrize("name", ["jobs", "operations", "instance 7"])
def test_one_table_of_jobs(tmp_path, name):
    shop = export(tmp_path, **{name: JOBS})
    assert read_shop(tmp_path / f"{name}.csv") == shop
    assert (routes_of(shop), orders_of(shop)) == (ROUTES, {"J1": ("J1", 1, None), "J2": ("J2", 1, None)})


def test_jobs_with_their_orders_in_another_table(tmp_path):
    shop = export(tmp_path, operations=JOBS, jobs=f"job_id,due_date,status\nJ1,{DAY},open\nJ2,{DAY},done")
    assert (routes_of(shop), orders_of(shop)) == ({"J1": ROUTES["J1"]}, {"J1": ("J1", 1, DAY)})


def test_jobs_with_quantities_must_say_what_a_time_is_for(tmp_path):
    rows = "\nW1,A,4,cut,M1,8,done\nW1,A,4,mill,M2,8,\nW2,A,2,mill,M2,4,\nW3,A,1,mill,M2,5,\nW4,A,1,mill,M2,5,done"
    shop = export(tmp_path, jobs="order,product,qty,operation,machine,total time,status" + rows)
    assert routes_of(shop) == {"A": ["mill M2=2"], "A (W3)": ["mill M2=5"]}
    assert orders_of(shop) == {"W1": ("A", 4, None), "W2": ("A", 2, None), "W3": ("A (W3)", 1, None)}
    with pytest.raises(UnsettledError, match="may be for one piece or for the whole order"):
        export(tmp_path, jobs="order,product,qty,operation,machine,duration,status" + rows)


def test_routings_that_another_table_gives_to_products(tmp_path):
    shop = export(
        tmp_path,
        routings="routing_id,product_id,status\nR1,A,ACTIVE\nR2,A,OBSOLETE\nR1,B,ACTIVE",
        routing_operations="routing_id,step_no,operation_name,work_center_id,run_time_min\nR1,1,cut,M1,2\nR2,1,x,M1,9",
    )
    assert routes_of(shop) == {"A": ["cut M1=2"], "B": ["cut M1=2"]}


def test_a_folder_of_workbooks(tmp_path):
    plain = read_shop(folder_of(tmp_path))
    for name, file in (("machines", "machines"), ("routings", "EXPORT 1"), ("orders", "EXPORT 2")):
        book = workbook_of(**dict.fromkeys({"machines", "routings", "orders"} - {name}))
        book[name].title = "Sheet1"
        book.save(tmp_path / f"{file}.xlsx")
    assert read_shop(tmp_path) == plain
    workbook_of(orders="order,product\nOLD,A", downtime="machine,from,to\nM1,1,2").save(tmp_path / "shop/old.xlsx")
    assert read_shop(tmp_path / "shop") == plain


@pytest.mark.parametrize("system", sorted(folder.name for folder in EXPORTS.iterdir()))
def test_the_usual_exports_need_no_mapping(system):
    shop = read_shop(EXPORTS / system)
    assert [(it.time, it.setup) for it in shop.products[0].operations] == [({"M1": 1.5}, 30), ({"M2": 3}, 0)]
    assert (orders_of(shop), sorted(it.id for it in shop.machines)) == ({"W1": ("A", 40, DAY)}, ["M1", "M2"])


@pytest.mark.parametrize(
    ("system", "file", "old", "new", "column"),
    [
        ("erpnext", "BOM", "Cut,M1,15,0,1", "Cut,M1,15,0,5", "Batch Size"),
        ("erpnext", "Work Order", "In Process,A,B2", "In Process,A,B1", "BOM No"),
        ("odoo", "mrp.workcenter", "Saw,M1,100.0", "Saw,M1,80.0", "Time Efficiency"),
        ("business-central", "Routing Lines", "MINUTES,0,0,10", "MINUTES,60,0,10", "Wait Time"),
    ],
)
def test_what_a_system_does_and_we_do_not_is_refused(tmp_path, system, file, old, new, column):
    files = {it.stem: it.read_text("utf-8") for it in (EXPORTS / system).iterdir()}
    with pytest.raises(UnsettledError, match=column):
        export(tmp_path, **files | {file: files[file].replace(old, new)})


def test_a_list_of_operations_from_odoo_is_a_table_of_jobs(tmp_path):
    head = "Work Order,Manufacturing Order,Work Center,Product,Quantity,Expected Duration,Real Duration,Status\n"
    shop = export(tmp_path, export=head + "Cut,MO1,Saw,T,5,75,9,Ready\nGlue,MO1,Bench,T,5,50,0,Waiting for another WO")
    assert (routes_of(shop), orders_of(shop)) == ({"T": ["Cut Saw=15", "Glue Bench=10"]}, {"MO1": ("T", 5, None)})


@pytest.mark.parametrize(
    "text",
    [
        "# two jobs\n2 2\n0 3 1 2\n1 4 0 1\n",
        "2 2\n1 3 2 2 -1 -1\n2 4 1 1 -1 -1\n",
        " instance t2\n +++++\n Someone's 2x2 instance\n 2 2\n 0 3 1 2\n 1 4 0 1\n +++++\n",
        "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
        "2 2 840612802 398197754 6 6\nTimes\n3 2\n4 1\nMachines\n1 2\n2 1\n",
        "2 2\n3 2\n4 1\n1 2\n2 1\n",
    ],
)
def test_classic_job_shop_text(tmp_path, text):
    (tmp_path / "tiny.txt").write_text(text)
    assert routes_of(read_shop(tmp_path / "tiny.txt")) == routes_of(read_shop(tmp_path)) == ROUTES


def test_taillards_flow_shop_has_a_line_for_each_machine(tmp_path):
    text = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n3 2 7 9 9\n"
    (tmp_path / "flow").write_text(f"{text}processing times :\n1 2 3\n4 5 6\n")
    assert routes_of(read_shop(tmp_path / "flow"))["J3"] == ["1 M1=3", "2 M2=6"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("# a\n2 2\n0 3 1 2\n", "ends after 1 of 2 jobs"),
        ("# a\n1 2\n0 3 1 2\n1 2\n0 3 1 2\n", "line 4: there is more after the 1 jobs"),
        ("# a\n1 2\n0 3 1\n", "line 3: must have pairs of machine and time"),
        ("# a\n1 2\n0 3 7 2\n", "line 3: a machine must be a number from 0 to 2"),
        ("1 3\n1 2 2 5 3 4\n", "may be a flexible job shop or a classic one"),
    ],
)
def test_faulty_job_shop_text(tmp_path, text, fault):
    (tmp_path / "tiny.txt").write_text(text)
    with pytest.raises(InputError, match=fault):
        read_shop(tmp_path / "tiny.txt")


STEPS = "Part,Op No,Work Center"
ONE_ORDER = "order,product,quantity\nW1,A,10"


@pytest.mark.parametrize(
    ("routings", "column"),
    [
        (f"{STEPS},Run Hours,Machine Hours\nA,10,M1,0.6,0.5", "Machine Hours"),
        (f"{STEPS},Run Time,Basis\nA,10,M1,120,Pieces/Hour\nA,20,M2,3,Minutes/Piece", "Basis"),
        (f"{STEPS},Run Time,Kind\nA,10,M1,1.5,Hours/100", "Kind"),
        (f"{STEPS},Time (min),Time Type\nA,10,Oven,120,Fixed\nA,20,M2,3,Per piece", "Time Type"),
        (f"{STEPS},Run Time (min),Valid To\nA,10,M1,5,2024-12-31\nA,10,M2,9,", "Valid To"),
    ],
)
def test_a_column_that_changes_what_a_row_of_a_routing_means_is_not_passed_over(tmp_path, routings, column):
    with pytest.raises(UnsettledError, match=column):
        export(tmp_path, orders=ONE_ORDER, routings=routings)


def test_machine_hours_are_a_time_and_programs_and_rates_of_pay_are_nothing(tmp_path):
    routings = f"{STEPS},Machine Hours,NC program,Rate ($/h),Valid To\nA,10,M1,0.5,1001,65,9999-12-31"
    shop = export(tmp_path, orders=ONE_ORDER, routings=routings)
    assert (shop.time_unit, shop.products[0].operations[0].time) == ("h", {"M1": 0.5})


def test_numbered_priorities_beside_an_exported_routing_are_refused(tmp_path):
    orders = "Order No,Part No,Qty,Priority\nW1,A,10,1\nW2,A,10,3"
    with pytest.raises(UnsettledError, match="the lowest number or the highest"):
        export(tmp_path, orders=orders, routings=f"{STEPS},Run Time (min)\nA,10,M1,2")


def test_an_order_with_nothing_left_is_named_as_closed(tmp_path, caplog):
    orders = "order,product,quantity,completed qty\nW1,A,10,3\nW2,A,5,5"
    assert list(orders_of(read_shop(folder_of(tmp_path, orders=orders)))) == ["W1"]
    assert "orders that are closed are left out (1: 'W2')" in caplog.text
