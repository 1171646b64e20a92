"""What the tables mean."""

from pathlib import Path

import pytest

from replan_adapters.files import read_shop
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import read_shop_tables
from replan_solver import InputError
from replan_solver.shop.to_problem import problem_of
from tests.workbooks import GEARBOX, folder_of, saved, workbook_of

EXAMPLE = Path(__file__).parents[3] / "config/shops/example.yaml"
ROUTING = "product,operation,machine,time\n"


def route(shop):
    return [(operation.id, operation.time) for operation in shop.products[0].operations]


def test_the_tables_say_all_that_the_example_shop_file_does(tmp_path):
    example = read_shop(EXAMPLE)
    book = workbook_of(**{file.stem: file.read_text() for file in GEARBOX.iterdir()})
    for shop in (read_shop(GEARBOX), read_shop(saved(book, tmp_path))):
        assert [operation.unreported for operation in shop.products[0].operations] == [True, False, False]
        assert repr(problem_of(shop).jobs) == repr(problem_of(example).jobs)
        # A setup is given on the rows of the times, where the file names machines of its own.
        assert shop.model_copy(update={"products": example.products}) == example


@pytest.mark.parametrize(
    "routings",
    [
        ROUTING + "A,cut,M1,1\nA,mill,M1,2\nA,mill,M2,2\n",
        ROUTING + 'A,cut,M1,1\nA,mill,"M1, M2",2\n',
        ROUTING + "A,cut,M1,1\nA,mill,M1/M2,2\n",
        ROUTING + "A,cut,M1,1\n,mill,M1,2\n,,M2,2\n",
        "product,operation,M1,M2 (min),remark\nA,cut,1,-,first\nA,mill,2,2,\n",
        "Step,Part No.,Operation name,Work Center,Cycle Time [s]\n20,A,mill,M1;M2,120\n10,A,cut,M1,60\n",
        "产品编号,产品名称,工序号,工序名称,设备编号,单件工时（分钟/件）\nA,箱体,20,mill,M1、M2,2\nA,箱体,10,cut,M1,1\n",
        "产品 Product,工序 (Operation),设备/Machine,time_h\nA,cut,M1,1 min\nA,mill,M1，M2,0:02:00\n",
    ],
)
def test_ways_to_write_a_routing(tmp_path, routings):
    shop = read_shop(folder_of(tmp_path, routings=routings, settings="time unit,minutes"))
    assert route(shop) == [("cut", {"M1": 1}), ("mill", {"M1": 2, "M2": 2})]


@pytest.mark.parametrize(
    ("header", "meant"), [("Unreported", True), ("免报工", True), ("reported", False), ("需报工", False)]
)
def test_the_unreported_column_is_not_taken_for_its_opposite(tmp_path, header, meant):
    shop = read_shop(folder_of(tmp_path, routings=f"{header},{ROUTING}是,A,cut,M1,1\n,A,cut,M2,1\n,A,mill,M1,2\n"))
    assert [operation.unreported for operation in shop.products[0].operations] == [meant, False]


def test_numbered_operations_run_by_number_and_a_repeated_name_gets_its_step(tmp_path):
    shop = read_shop(folder_of(tmp_path, routings=ROUTING + "A,100,M1,1\nA,020,M2,2\n"))
    assert route(shop) == [("020", {"M2": 2}), ("100", {"M1": 1})]
    shop = read_shop(folder_of(tmp_path, routings="step," + ROUTING + "1,A,mill,M1,1\n2,A,mill,M1,2\n"))
    assert route(shop) == [("mill 1", {"M1": 1}), ("mill 2", {"M1": 2})]


def test_the_smallest_unit_in_the_headers_is_the_shops(tmp_path):
    shop = read_shop(folder_of(tmp_path, routings="product,operation,machine,time (s),setup (h)\nA,cut,M1,50,0.5\n"))
    [operation] = shop.products[0].operations
    assert (shop.time_unit, operation.time, operation.setup) == ("s", {"M1": 50}, 1800)


@pytest.mark.parametrize(
    "changeovers",
    [
        "from,to,time\nA,B,5\nB,A,90\n",
        "设备,从,到,换型时间\nM1;M2,A,B,5\nM1;M2,B,A,1.5 小时\n",
        ",A,B\nA,,5\nB,90,-\n",
        "b,a,From,Remarks\n5,,A,checked\n,90,B,\n",
        "Changeovers (s)\n\nfrom \\ to;A;B;Total\nA;;300;300\nB;5400;;5400\nTotal;5400;300;\n",
        "machine,from,A,B\nM1,A,,5\nM1,B,90,\nM2,A,,5\nM2,B,90,\n",
    ],
)
def test_changeovers_as_a_list_or_a_matrix(tmp_path, changeovers):
    [read] = read_shop(folder_of(tmp_path, changeovers=changeovers, settings="time unit,min")).changeovers
    assert (read.on, read.times) == (("M1", "M2"), {"A": {"B": 5}, "B": {"A": 90}})


def test_changeovers_without_a_machine_hold_wherever_no_row_says_otherwise(tmp_path):
    shop = read_shop(folder_of(tmp_path, changeovers="machine,from,to,time\n,A,B,5\n,B,A,6\nM2,A,B,9\n"))
    assert {it.on: it.times for it in shop.changeovers} == {
        ("M1",): {"A": {"B": 5}, "B": {"A": 6}},
        ("M2",): {"A": {"B": 9}, "B": {"A": 6}},
    }


def test_shifts_without_a_calendar_are_for_all_machines(tmp_path):
    shifts = "星期,上班时间,下班时间,休息\n周一至周三、周五,上午8:00,下午4:30,12:00~12:30；15:00~15:10\n"
    shop = read_shop(folder_of(tmp_path, 班次=shifts, 节假日="开始日期,结束日期\n2026年10月1日,2026年10月3日\n"))
    [calendar] = shop.calendars
    [shift] = calendar.shifts
    assert {machine.calendar for machine in shop.machines} == {calendar.id}
    assert (shift.days, f"{shift.start} {shift.end}") == (("mon", "tue", "wed", "fri"), "08:00:00 16:30:00")
    assert (len(shift.breaks), [day.day for day in calendar.holidays]) == (2, [1, 2, 3])


def test_sheets_that_were_saved_under_their_workbooks_name(tmp_path):
    for file in GEARBOX.iterdir():
        (tmp_path / f"my shop - {file.name}").write_bytes(file.read_bytes())
    assert read_shop(tmp_path) == read_shop(GEARBOX)


def test_what_is_no_data_is_passed_over_and_named(tmp_path):
    head = "order,customer,product,quantity\n"
    orders = f"Open orders\n\n{head}W1,X,A,1\n,,,\n# for later\n{head}Subtotal X,,,1\nTotal,Y,B,2\n,,,3\n"
    folder = folder_of(tmp_path, orders=None, export_0302=orders, prices="a,b\n1,2\n", **{"# old orders": orders})
    shop, _, notes = read_shop_tables(folder, Spelling())
    assert [(order.id, order.quantity) for order in shop.orders] == [("W1", 1), ("Total", 2)]
    assert [note.removeprefix(f"{folder}/") for note in notes] == [
        "prices.csv: is passed over, as no table has this name",
        "export_0302.csv: columns passed over: 'customer'",
        "export_0302.csv: row 8 is passed over as a total",
        "export_0302.csv: row 10 is passed over as a total",
    ]


@pytest.mark.parametrize(
    ("table", "text", "fault"),
    [
        ("machines", None, "shop: has no file machines.csv or 设备.csv"),
        ("machines", "", "machines.csv: has no rows"),
        ("machines", "a,b\nM1,\n", "machines.csv: has no header row"),
        ("machines", "machine,groups\nM1,mills\nM1,\n", "row 3, column A (machine): 'M1' is in row 2 already"),
        ("machines", "machine,groups,quality\nM1,mills,98\n", "row 2, column C (quality): must be a share like"),
        ("machines", "machine,groups,calendar\nM1,mills,x\n", "row 2, column C (calendar): unknown calendar 'x'"),
        ("routings", "product,operation,time\nA,cut,1\n", "row 1: no column is headed 'machine' (设备)"),
        ("routings", ROUTING + "A,cut,M1,1\nA,cut,m2,1\n", "row 3, column C (machine): unknown machine or group 'm2'"),
        ("routings", ROUTING + "A,cut,M1,1\nA,cut,M2,-1\n", "row 3, column D (time): must be at least 0"),
        ("routings", ROUTING + "A,cut,M1,1\nA,cut,M1,2\n", "row 3, column C (machine): cut has a time on M1 already"),
        ("routings", ROUTING + "A,cut,M1,\n", "row 2, column D (time): is empty"),
        ("routings", ROUTING + ",cut,M1,1\n", "row 2, column A (product): is empty"),
        ("routings", ROUTING + "A,cut,M1,1,5\n", "row 2: has more cells than the header"),
        ("routings", ROUTING + "A,cut,M1,1:30\n", "'1:30' may be hours or minutes; write 1:30:00 or 0:01:30"),
        ("routings", ROUTING + "A,cut,M1,0.0004\n", "is too fine for three decimals"),
        (
            "routings",
            "product,op,machine,time (pcs/h)\nA,1,M1,9\n",
            "column D: the unit in 'time (pcs/h)' is not known",
        ),
        ("routings", "product,op,machine,time (s),setup\nA,1,M1,9,5\n", "row 1, column E (setup): has no unit"),
        ("routings", "product,op,machine,time,family\nA,1,M1,9,x\nA,2,M1,9,y\n", "is 'y' here but 'x' in row 2"),
        ("orders", "order,product\nW1,AA\n", "row 2, column B (product): unknown product 'AA'; did you mean 'A'?"),
        ("orders", "order,product\nW.1: x,\n", "row 2, column B (product): is empty"),
        ("orders", "order,product,qty\nW.1: x,A,0\n", "row 2, column C (qty): must be at least 1"),
        ("orders", "order,product,qty\nW1,A,n/a\n", "row 2, column C (qty): is empty"),
        ("orders", "order,product,qty\nW1,A,2.5\n", "row 2, column C (qty): must be a whole number"),
        ("orders", "order,product,quantiy\nW1,A,2\n", "column C: unknown column 'quantiy'; did you mean 'quantity'?"),
        ("orders", "order,product,due,Due\nW1,A,1,2\n", "column D: 'Due' and 'due' in column C could both be the due"),
        ("orders", "order,product,pin\nW1,B,mill=M2\n", "row 2, column C (pin): M2 cannot run this operation"),
        ("orders", "order,product,due\nW1,A,46083\n", "46083 may be 2026-03-02 without its date format"),
        ("orders", "order,product,due\nW1,A,2026-02-30\n", "row 2, column C (due): must be a date like"),
        ("orders", "order,product\n1.23457E+11,A\n", "'1.23457E+11' has lost digits"),
        ("orders", 'order,product,note\nW1,A,"big\nW2,A,\n', 'orders.csv: row 2: a quotation mark (") is not closed'),
        ("changeovers", "x,y\n1,2\n", "is neither a list with the columns 'from', 'to' and 'time'"),
        ("changeovers", "from,to,time\nA,B,1\nA,B,2\n", "row 3, column C (time): A to B has another time in row 2"),
        ("changeovers", "on,from,to,time\nM9,A,B,1\n", "row 2, column A (on): unknown machine or group 'M9'"),
        ("changeovers", "from,to,time\nA,b,1\n", "row 2, column B (to): unknown family 'b'; did you mean 'B'?"),
        ("changeovers", ",A,B\nA,,-5\n", "row 2, column C (B): must be at least 0"),
        ("changeovers", ",A,\x1b\nA,,5\n", "row 1, column C: must name a family of its own"),
        ("shifts", "days,from,to\nmon-fry,6:00,14:00\n", "row 2, column A (days): unknown day 'fry'"),
        ("holidays", "date\n2026-12-25\n", "row 2: needs a calendar"),
        ("downtime", "machine,from,to\nM1,20,10\n", "downtime.csv, row 2: must end after it begins"),
        ("settings", "time zone,Europe/Berlim\n", "row 1, column B (time zone): unknown time zone"),
        ("settings", "time zoom,UTC\n", "row 1: unknown setting 'time zoom'; did you mean 'time zone'?"),
        ("settings", "objective,speed\n", "row 1, column B (objective): unknown measure 'speed'"),
        ("订单", "order,product\nW2,A\n", "holds orders, as does"),
    ],
)
def test_a_fault_names_file_row_and_column(tmp_path, table, text, fault):
    folder = folder_of(tmp_path, **{table: text})
    with pytest.raises(InputError) as error:
        read_shop(folder)
    [message] = error.value.faults
    assert message.startswith(str(folder))
    assert fault in message
