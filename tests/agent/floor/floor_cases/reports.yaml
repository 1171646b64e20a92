# Small stories of a floor with the right outcome; test_floor_cases.py describes the form.

next operation starts on the first pieces:
  orders: [{id: A, product: plate, quantity: 100}, {id: B, product: bar, quantity: 50}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 20, type: task.progress, order: A, operation: cut, machine: saw, good: 20}
    - {at: 20, type: task.started, order: A, operation: drill, machine: drill}
  expect:
    tasks: [{order: A, operation: cut, status: running, end: 100}, {order: A, operation: drill, status: running, end: [100, 121]}, {order: B, start: 100}]
    no_alerts: [task.skipped]

a finish that nobody reported:
  orders: [{id: A, product: plate, quantity: 10}, {id: B, product: bar, quantity: 50}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 11, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 12, type: task.started, order: B, operation: cut, machine: saw}
  expect: {left: {A: {cut: 0}}, tasks: [{order: B, status: running, end: 62}]}

skipped operations are pointed out:
  orders: [{id: A, product: plate, quantity: 100}]
  events: [{at: 0, type: task.started, order: A, operation: pack, machine: bench}]
  expect: {alerts: [task.skipped], left: {A: {cut: 0, drill: 0}}}

skipped operations come back when the floor works on them:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: pack, machine: bench}
    - {at: 2, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 7, type: task.progress, order: A, operation: cut, machine: saw, good: 5}
  expect: {tasks: [{operation: cut, status: running, end: 102}], left: {A: {drill: 100}}, no_alerts: [task.skipped]}

work goes on after a mistaken finish:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 11, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 13, type: task.progress, order: A, operation: cut, machine: saw, good: 12}
  expect: {tasks: [{operation: cut, status: running, end: 101}, {operation: drill, start: 101, quantity: 100}]}

a late start does not reopen a newer finish:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw, good: 10}
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
  expect: {left: {A: {cut: 0, drill: 10}}}

a finish is taken back:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw, good: 10, scrap: 90}
    - {at: 11, type: event.retracted, event: e2}
  expect: {tasks: [{order: A, lot: 1, status: running, end: 100}], left: {A: {cut: 100}}, orders: {A: {state: running, scrap: 0}}}

a cancellation is taken back:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 0, type: order.cancelled, order: A}
    - {at: 5, type: event.retracted, event: e1}
    - {at: 6, type: event.retracted, event: nothing}
  expect: {orders: {A: {state: planned}}, left: {A: {cut: 10}}, results: {e3: rejected}}

the make-up lot is reported without its number:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 95, scrap: 5}
    - {at: 101, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 106, type: task.finished, order: A, operation: cut, machine: saw, good: 5, scrap: 0}
  expect: {orders: {A: {state: done, good: 100, scrap: 5}}}

after a breakdown the operator reports what the list showed:
  orders: [{id: A, product: bar, quantity: 34}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 14, type: task.progress, order: A, operation: cut, machine: saw, good: 14}
    - {at: 14, type: machine.down, machine: saw}
    - {at: 30, type: machine.up, machine: saw}
    - {at: 50, type: task.finished, order: A, operation: cut, machine: saw, good: 20}
  expect: {orders: {A: {state: done, good: 34}}, noted: [e5]}

after a breakdown the operator reports the total:
  orders: [{id: A, product: bar, quantity: 34}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 14, type: task.progress, order: A, operation: cut, machine: saw, good: 14}
    - {at: 14, type: machine.down, machine: saw}
    - {at: 30, type: machine.up, machine: saw}
    - {at: 50, type: task.finished, order: A, operation: cut, machine: saw, good: 34}
  expect: {orders: {A: {state: done, good: 34}}}

two tasks share one machine:
  orders: [{id: A, product: bar, quantity: 100}, {id: B, product: bar, quantity: 90}, {id: C, product: bar, quantity: 30}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 0, type: task.started, order: B, operation: cut, machine: saw}
  expect: {tasks: [{order: A, status: running}, {order: B, status: running, end: 90}, {order: C, start: 190}]}

a task is set aside:
  orders: [{id: A, product: plate, quantity: 20}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 8, type: task.paused, order: A, operation: cut, machine: saw, good: 8}
  expect: {tasks: [{operation: cut, lot: 1, status: waiting, quantity: 12}], left: {A: {cut: 12, drill: 20}}, machines: {saw: {state: idle}}}

spare pieces cover later scrap:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 105, type: task.finished, order: A, operation: cut, machine: saw, good: 105}
    - {at: 210, type: task.finished, order: A, operation: drill, machine: drill, good: 102, scrap: 3}
  expect: {left: {A: {cut: 0, pack: 102}}}

a count that cannot be true:
  orders: [{id: A, product: plate, quantity: 100}]
  events: [{at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 1000}]
  expect: {left: {A: {drill: 100}}, noted: [e1]}

the quantity is lowered in mid-run:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.progress, order: A, operation: cut, machine: saw, good: 10}
    - {at: 10, type: order.changed, order: {id: A, quantity: 20}}
  expect: {tasks: [{operation: cut, status: running, end: 20}], left: {A: {drill: 20, pack: 20}}}

the quantity is raised and made in one go:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: order.changed, order: {id: A, quantity: 120}}
    - {at: 120, type: task.finished, order: A, operation: cut, machine: saw, good: 120}
  expect: {orders: {A: {state: done, good: 120}}}

three pieces go back for rework:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw, good: 10}
    - {at: 20, type: task.finished, order: A, operation: drill, machine: drill, good: 10}
    - {at: 21, type: lot.split, order: A, quantity: 3, operation: drill, reason: burrs}
  expect: {left: {A: {cut: 0, drill: 3, pack: 10}}}

one operation runs on two machines:
  shop:
    machines: [{id: s1, groups: [saw]}, {id: s2, groups: [saw]}, {id: drill}, {id: bench}]
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: s1}
    - {at: 5, type: lot.split, order: A, quantity: 40}
    - {at: 6, type: task.started, order: A, lot: 2, operation: cut, machine: s2}
  expect: {tasks: [{machine: s1, status: running, end: 60}, {machine: s2, status: running, end: 46}], left: {A: {cut: 100}}}

the route changes under an open order:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - at: 11
      type: product.defined
      product: {id: plate, operations: [{id: laser, time: {saw: 1}}, {id: drill, time: {drill: 1}}, {id: test, time: {bench: 3}}]}
  expect: {left: {A: {laser: 0, drill: 10, test: 10, pack: 0}}}

a stray read at the last station:
  shop:
    products: [{id: hub, operations: [{id: rough, time: {saw: 1}}, {id: wash, time: {bench: 1}}, {id: finish, time: {saw: 1}}]}]
  orders: [{id: A, product: hub, quantity: 10, tags: [T1]}]
  events:
    - {at: 0, type: rfid.read, tag: T1, station: saw/entry}
    - {at: 10, type: rfid.read, tag: T1, station: saw/exit}
    - {at: 11, type: rfid.read, tag: T1, station: saw/entry}
    - {at: 12, type: rfid.read, tag: T1, station: bench/entry}
  expect: {tasks: [{operation: wash, status: running}, {operation: finish, status: waiting}]}

work is done on a machine that was called down:
  orders: [{id: A, product: bar, quantity: 10}, {id: B, product: bar, quantity: 10}]
  events:
    - {at: 0, type: machine.down, machine: saw}
    - {at: 30, type: task.started, order: A, operation: cut, machine: saw}
  expect: {machines: {saw: {state: executing}}, orders: {B: {state: planned}}, noted: [e2]}

an order on hold is started:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: order.paused, order: A, reason: quality hold}
    - {at: 5, type: task.started, order: A, operation: cut, machine: saw}
  expect: {alerts: [task.on_hold], noted: [e2]}

the cancellation overtakes the order:
  events:
    - {at: 5, type: order.cancelled, order: X}
    - {at: 1, type: order.created, order: {id: X, product: bar, quantity: 10}}
  expect: {results: {e1: applied or rejected}, orders: {X: {state: cancelled}}}

the MES sends all open orders again:
  orders: [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 0, type: order.changed, order: {id: A, priority: urgent}}
    - {at: 1, type: order.set, order: {id: A, product: bar, quantity: 12}}
    - {at: 1, type: order.set, order: {id: B, product: bar, quantity: 5}}
  expect: {orders: {A: {quantity: 12, priority: urgent}, B: {quantity: 5}}}

one id for two events:
  orders: [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 0, type: order.paused, order: A}
    - {at: 1, id: e1, type: machine.down, machine: drill}
  expect: {results: {e1: applied or duplicate}, noted: [e1]}

maintenance is booked for later:
  orders: [{id: A, product: bar, quantity: 100}, {id: B, product: bar, quantity: 50}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 1, type: downtime.booked, machine: saw, from: 120, until: 240, reason: service}
  expect: {tasks: [{order: A, status: running, end: 100}, {order: B, start: 240}], machines: {saw: {state: executing}}}

a started task meets maintenance:
  shop:
    machines: [{id: saw, unavailable: [[30, 150]]}, {id: drill}, {id: bench}]
  orders: [{id: A, product: bar, quantity: 100, due: 150}]
  events: [{at: 0, type: task.started, order: A, operation: cut, machine: saw}]
  expect: {orders: {A: {end: 220, late_by: 70}}}

overtime is booked, and the machine is edited:
  shop:
    calendars: [{id: day, shifts: [{days: mon-fri, start: "06:00", end: "07:00"}]}]
    machines: [{id: saw, calendar: day}, {id: drill}, {id: bench}]
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: overtime.booked, machine: saw, from: 120, until: 180}
    - {at: 0, type: machine.changed, machine: {id: saw, quality: 0.9}}
  expect: {orders: {A: {end: 160}}}

an order due today:
  shop: {due_time: "24:00"}
  orders: [{id: A, product: bar, quantity: 10}]
  events: [{at: 0, type: order.changed, order: {id: A, due: "2026-03-02"}}]
  expect: {orders: {A: {due: 1080, late_by: 0}}}

an urgent order leaves a long changeover behind it:
  shop:
    products: [{id: black, operations: [{id: paint, time: {bench: 4}}]}, {id: white, operations: [{id: paint, time: {bench: 4}}]}, {id: grey, operations: [{id: paint, time: {bench: 4}}]}]
    changeovers: [{"on": [bench], times: {black: {white: 240}, grey: {white: 1}}}]
  orders: [{id: W, product: white, due: 60}, {id: G, product: grey, due: 90}]
  events: [{at: 0, type: order.created, order: {id: K, product: black, priority: urgent}}]
  expect: {orders: {K: {end: 4}, W: {late_by: 0}, G: {late_by: 0}}}
