# More stories of the same kinds. `bar` is cut; `plate` is cut, drilled and packed; all at 1 min a piece.

an overtaken operation ends when it is overdue:
  orders: [{id: A, product: plate, quantity: 30}, {id: B, product: bar, quantity: 5}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.started, order: A, operation: drill, machine: drill}
  until: 32
  expect: {left: {A: {cut: 0, drill: 30}}, tasks: [{order: B, start: 32}], machines: {saw: {state: idle}}, no_alerts: [task.skipped]}

an overdue operation whose lot has not been seen further on still runs:
  orders: [{id: A, product: plate, quantity: 10}, {id: B, product: bar, quantity: 5}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 50, type: task.started, order: B, operation: cut, machine: saw}
  expect: {tasks: [{order: A, operation: cut, status: running, end: 56}, {order: B, status: running, end: 55}]}

an assumed end gives way to progress:
  orders: [{id: A, product: plate, quantity: 30}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 45, type: task.progress, order: A, operation: cut, machine: saw, good: 20}
  expect: {tasks: [{operation: cut, status: running, end: 55}, {operation: drill, status: running, end: [55, 56]}]}

three operations run at once:
  shop:
    products: [{id: plate, operations: [{id: cut, time: {saw: 2}}, {id: drill, time: {drill: 1}}, {id: pack, time: {bench: 0.5}}]}]
  orders: [{id: A, product: plate, quantity: 50}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 20, type: task.started, order: A, operation: pack, machine: bench}
  expect: {tasks: [{operation: cut, end: 100}, {operation: drill, end: 101}, {operation: pack, end: 101.5}], orders: {A: {end: 101.5}}}

the feeder stops for the night while the next operation runs:
  orders: [{id: A, product: plate, quantity: 20}, {id: B, product: bar, quantity: 60}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 8, type: task.paused, order: A, operation: cut, machine: saw, good: 8}
    - {at: 8, type: task.started, order: B, operation: cut, machine: saw}
    - {at: 9, type: task.started, order: A, operation: drill, machine: drill}
  expect:
    tasks: [{order: A, operation: cut, status: waiting, quantity: 12, end: 80}, {operation: drill, status: running, end: 81}, {operation: pack, start: 81}]
    no_alerts: [task.skipped]

two operations are set aside with different remainders:
  orders: [{id: A, product: plate, quantity: 20}]
  events:
    - {at: 8, type: task.paused, order: A, operation: cut, machine: saw, good: 8}
    - {at: 13, type: task.paused, order: A, operation: drill, machine: drill, good: 4, scrap: 1}
  expect: {left: {A: {cut: 13, drill: 16, pack: 20}}, tasks: [{lot: 1, operation: cut, quantity: 12}, {lot: 1, operation: drill, quantity: 15}]}

a finish of the first pieces loses none that are still to come:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 20, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 40, type: task.finished, order: A, operation: drill, machine: drill, good: 20}
  expect: {left: {A: {cut: 100, drill: 80, pack: 100}}, noted: {e3: the other 80 pieces still wait}}

a short finish after an overdue feeder is made up:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 105, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 205, type: task.finished, order: A, operation: drill, machine: drill, good: 95}
  expect: {left: {A: {cut: 5, drill: 5, pack: 100}}, noted: {e3: 5 of the 100 pieces}}

after the night the operator counts from the new start:
  orders: [{id: A, product: bar, quantity: 20}]
  events:
    - {at: 8, type: task.paused, order: A, operation: cut, machine: saw, good: 8}
    - {at: 600, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 612, type: task.finished, order: A, operation: cut, machine: saw, good: 11, scrap: 1}
  expect: {left: {A: {cut: 1}}, orders: {A: {good: 19, scrap: 1}}, plain: [e3]}

after the night the operator counts the whole task:
  orders: [{id: A, product: bar, quantity: 20}]
  events:
    - {at: 8, type: task.paused, order: A, operation: cut, machine: saw, good: 7, scrap: 1}
    - {at: 600, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 607, type: task.progress, order: A, operation: cut, machine: saw, good: 14, scrap: 1}
    - {at: 612, type: task.finished, order: A, operation: cut, machine: saw, good: 19, scrap: 1}
  expect: {left: {A: {cut: 1}}, orders: {A: {good: 19, scrap: 1}}, noted: {e3: includes earlier work}}

totals that pass through the remainder stay totals:
  orders: [{id: A, product: bar, quantity: 34}]
  events:
    - {at: 14, type: task.progress, order: A, operation: cut, machine: saw, good: 14}
    - {at: 14, type: machine.down, machine: saw}
    - {at: 30, type: machine.up, machine: saw}
    - {at: 35, type: task.progress, order: A, operation: cut, machine: saw, good: 19}
    - {at: 36, type: task.progress, order: A, operation: cut, machine: saw, good: 20}
  expect: {tasks: [{status: running, end: 50}], plain: [e4, e5]}

the counts end a task:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.progress, order: A, operation: cut, machine: saw, good: 10}
    - {at: 11, type: task.finished, order: A, operation: cut, machine: saw, good: 10}
  expect: {left: {A: {cut: 0, drill: 10}}, plain: [e2, e3]}

a mistyped count that ended a task is corrected:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 10, type: task.progress, order: A, operation: cut, machine: saw, good: 100}
    - {at: 11, type: task.progress, order: A, operation: cut, machine: saw, good: 10}
  expect: {tasks: [{status: running, end: 101}], orders: {A: {state: running}}}

a done order is reopened:
  orders: [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 2, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 3, type: task.started, order: A, operation: cut, machine: saw}
  expect: {orders: {A: {state: running}}, tasks: [{status: running, end: 13}], noted: [e2]}

reopening a short finish makes nothing twice:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw, good: 10}
    - {at: 20, type: task.finished, order: A, operation: drill, machine: drill}
    - {at: 21, type: task.started, order: A, lot: 1, operation: cut, machine: saw}
  expect: {left: {A: {cut: 100, drill: 90, pack: 100}}, no_tasks: [{lot: 2}]}

one wrong tap at the last operation erases no route:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 0, type: task.finished, order: A, operation: pack, machine: bench, good: 10}
    - {at: 2, type: task.started, order: A, operation: cut, machine: saw}
  expect: {left: {A: {cut: 10, drill: 10, pack: 10}}, orders: {A: {state: running}}, no_alerts: [task.skipped], noted: {e2: pack}}

finishes that are entered afterwards bring nothing back:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 30, stated: false, type: task.finished, order: A, operation: pack, machine: bench}
    - {at: 31, stated: false, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 32, stated: false, type: task.finished, order: A, operation: drill, machine: drill}
  expect: {orders: {A: {state: done, good: 10}}, no_alerts: [task.skipped]}

a skip that closes an order is still pointed out:
  orders: [{id: A, product: plate, quantity: 10}]
  events: [{at: 0, type: task.finished, order: A, operation: pack, machine: bench}]
  expect: {orders: {A: {state: done}}, alerts: [task.skipped]}

an operation that nobody reports raises no alert:
  shop:
    products: [{id: plate, operations: [{id: cut, time: {saw: 1}}, {id: wash, time: {drill: 1}, unreported: true}, {id: pack, time: {bench: 1}}]}]
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 20, type: task.started, order: A, operation: pack, machine: bench}
  expect: {left: {A: {wash: 0}}, no_alerts: [task.skipped]}

the make-up lot is finished with neither its number nor a start:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 95, scrap: 5}
    - {at: 106, type: task.finished, order: A, operation: cut, machine: saw, good: 5}
  expect: {orders: {A: {state: done, good: 100, scrap: 5}}, noted: {e2: lot 2}}

a second finish without a number corrects the first:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 95, scrap: 5}
    - {at: 101, type: task.finished, order: A, operation: cut, machine: saw, good: 97, scrap: 3}
  expect: {orders: {A: {good: 97, scrap: 3}}, left: {A: {cut: 3}}, noted: {e2: replaces the finish with 95 good}}

the make-up lot goes its whole route without a number:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 20, type: task.finished, order: A, operation: drill, machine: drill, good: 8, scrap: 2}
    - {at: 21, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 21, type: task.started, order: A, operation: pack, machine: bench}
    - {at: 23, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 24, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 26, type: task.finished, order: A, operation: drill, machine: drill}
    - {at: 29, type: task.finished, order: A, operation: pack, machine: bench}
    - {at: 30, type: task.started, order: A, operation: pack, machine: bench}
    - {at: 32, type: task.finished, order: A, operation: pack, machine: bench}
  expect: {orders: {A: {state: done, good: 10, scrap: 2}}, no_alerts: [task.skipped]}

a lot that was scrapped whole is made again without a number:
  orders: [{id: A, product: plate, quantity: 2}]
  events:
    - {at: 2, type: task.finished, order: A, operation: cut, machine: saw, good: 0, scrap: 2}
    - {at: 3, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 5, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 7, type: task.finished, order: A, operation: drill, machine: drill}
  expect: {left: {A: {cut: 0, drill: 0, pack: 2}}}

a task that was put behind another takes up where it was:
  orders: [{id: A, product: bar, quantity: 100}, {id: B, product: bar, quantity: 20}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 30, type: task.started, order: B, operation: cut, machine: saw}
    - {at: 50, type: task.finished, order: B, operation: cut, machine: saw}
  expect: {tasks: [{order: A, status: running, end: 120}]}

a late start ran into a breakdown:
  orders: [{id: A, product: bar, quantity: 50}]
  events:
    - {at: 10, type: machine.down, machine: saw, until: 60}
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
  expect: {tasks: [{status: waiting, quantity: 50, start: 60}], machines: {saw: {state: down}}}

a late breakdown is over since work has started:
  orders: [{id: A, product: bar, quantity: 50}]
  events:
    - {at: 20, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: machine.down, machine: saw}
  expect: {tasks: [{status: running}], machines: {saw: {state: executing}}, noted: [e2]}

the hold is lifted:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: order.paused, order: A}
    - {at: 5, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 6, type: order.resumed, order: A}
  expect: {no_alerts: [task.on_hold]}

work that ran before the hold is no breach of it:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, stated: false, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 0, stated: false, type: order.paused, order: A}
    - {at: 9, type: task.progress, order: A, operation: cut, machine: saw, good: 8, scrap: 1}
  expect: {no_alerts: [task.on_hold]}

spare pieces cover a raised quantity:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 110, type: task.finished, order: A, operation: cut, machine: saw, good: 110}
    - {at: 111, type: order.changed, order: {id: A, quantity: 115}}
  expect: {left: {A: {cut: 5, drill: 115}}, noted: [e1]}

twice the lot is kept:
  orders: [{id: A, product: plate, quantity: 10}]
  events: [{at: 10, type: task.finished, order: A, operation: cut, machine: saw, good: 20}]
  expect: {left: {A: {drill: 20}}}

more scrap than pieces:
  orders: [{id: A, product: bar, quantity: 10}]
  events: [{at: 10, type: task.finished, order: A, operation: cut, machine: saw, scrap: 50}]
  expect: {orders: {A: {scrap: 10}}, left: {A: {cut: 10}}, noted: [e1]}

the quantity is lowered below what is made:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 50, type: task.progress, order: A, operation: cut, machine: saw, good: 50}
    - {at: 50, type: order.changed, order: {id: A, quantity: 20}}
    - {at: 51, type: task.finished, order: A, operation: cut, machine: saw, good: 51}
  expect: {left: {A: {cut: 0, drill: 20, pack: 20}}}

the quantity is lowered and raised again:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 100}
    - {at: 101, type: order.changed, order: {id: A, quantity: 10}}
    - {at: 102, type: order.changed, order: {id: A, quantity: 100}}
  expect: {left: {A: {cut: 0, drill: 100, pack: 100}}}

a lowered quantity takes the make-up lot first:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 90, scrap: 10}
    - {at: 101, type: order.changed, order: {id: A, quantity: 95}}
  expect: {left: {A: {cut: 5, drill: 95}}}

rework goes its way and the order closes:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 20, type: task.finished, order: A, operation: drill, machine: drill}
    - {at: 21, type: task.started, order: A, operation: pack, machine: bench}
    - {at: 22, type: lot.split, order: A, quantity: 3, operation: drill}
    - {at: 23, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 26, type: task.finished, order: A, operation: drill, machine: drill, good: 3}
    - {at: 28, type: task.finished, order: A, operation: pack, machine: bench, good: 7}
    - {at: 31, type: task.finished, order: A, lot: 2, operation: pack, machine: bench, good: 3}
  expect: {orders: {A: {state: done, good: 10, scrap: 0}}, no_alerts: [task.skipped]}

finished pieces go back:
  orders: [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw, good: 10}
    - {at: 20, type: lot.split, order: A, quantity: 4, operation: cut}
  expect: {orders: {A: {state: running, good: 6}}, tasks: [{lot: 2, quantity: 4}]}

the pieces that are through go ahead:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 80, type: task.progress, order: A, operation: cut, machine: saw, good: 80}
    - {at: 80, type: lot.split, order: A, quantity: 60}
  expect: {tasks: [{operation: cut, end: 100}, {lot: 2, operation: drill, quantity: 60, start: 80}, {lot: 1, operation: drill, quantity: 40}]}

an order is split before it starts:
  orders: [{id: A, product: plate, quantity: 10}]
  events: [{at: 0, type: lot.split, order: A, quantity: 4}]
  expect: {tasks: [{lot: 1, operation: cut, quantity: 6}, {lot: 2, operation: cut, quantity: 4}], orders: {A: {state: planned}}}

splits that cannot be:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 0, type: lot.split, order: A, quantity: 11}
    - {at: 0, type: lot.split, order: A, quantity: 10}
    - {at: 0, type: lot.split, order: A, quantity: 2, operation: pack}
    - {at: 0, type: lot.split, order: A, quantity: 2, lot: 7}
  expect: {results: {e1: rejected, e2: rejected, e3: rejected, e4: rejected}, no_tasks: [{lot: 2}], left: {A: {cut: 10}}}

a step is put into the route ahead of the lot:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - at: 1
      type: product.defined
      product: {id: plate, operations: [{id: wash, time: {bench: 1}}, {id: cut, time: {saw: 1}}, {id: deburr, time: {bench: 1}}, {id: pack, time: {bench: 1}}]}
  expect: {left: {A: {wash: 0, cut: 10, deburr: 10, drill: 0, pack: 10}}, plain: [e2]}

a running operation leaves the route:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 1, type: product.defined, product: {id: plate, operations: [{id: laser, time: {saw: 1}}, {id: drill, time: {drill: 1}}]}}
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw, good: 8, scrap: 2}
  expect: {left: {A: {cut: 0, laser: 2, drill: 10, pack: 0}}}

a route on which the lot has no place:
  orders: [{id: A, product: plate, quantity: 10}, {id: B, product: plate, quantity: 5}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 11, type: product.defined, product: {id: plate, operations: [{id: cast, time: {saw: 1}}]}}
  expect: {left: {A: {cast: 0, drill: 10}, B: {cast: 5, cut: 0}}, noted: {e2: "told: A"}}

the only tag at another machine ends the task:
  orders: [{id: A, product: plate, quantity: 100, tags: [T1]}]
  events:
    - {at: 0, type: rfid.read, tag: T1, station: saw/entry}
    - {at: 20, type: rfid.read, tag: T1, station: drill/entry}
  expect: {left: {A: {cut: 0, drill: 100}}, no_alerts: [task.skipped]}

one of two tags at another machine ends nothing:
  orders: [{id: A, product: plate, quantity: 100, tags: [T1, T2]}]
  events:
    - {at: 0, type: rfid.read, tag: T1, station: saw/entry}
    - {at: 20, type: rfid.read, tag: T1, station: drill/entry}
  expect: {tasks: [{operation: cut, status: running}, {operation: drill, status: running}]}

a lot that was set aside leaves its machine unfinished:
  orders: [{id: A, product: plate, quantity: 20, tags: [T1]}]
  events:
    - {at: 0, type: rfid.read, tag: T1, station: saw/entry}
    - {at: 8, type: task.paused, order: A, operation: cut, machine: saw, good: 8}
    - {at: 9, type: rfid.read, tag: T1, station: saw/exit}
  expect: {left: {A: {cut: 12}}, noted: [e3]}

a pause overtakes the order:
  events:
    - {at: 5, type: order.paused, order: X}
    - {at: 1, type: order.set, order: {id: X, product: bar, quantity: 10}}
  expect: {results: {e1: rejected}, orders: {X: {state: paused}}, noted: [e1, e2]}

a cancellation that is older than the order does not stand:
  events:
    - {at: 1, type: order.cancelled, order: X}
    - {at: 5, type: order.created, order: {id: X, product: bar}}
  expect: {results: {e1: rejected}, orders: {X: {state: planned}}, noted: [e2]}

the MES still lists what is closed here:
  orders: [{id: A, product: bar, quantity: 10}, {id: B, product: bar}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 10, type: order.cancelled, order: B}
    - {at: 11, type: order.set, order: {id: A, product: bar, quantity: 10}}
    - {at: 11, type: order.set, order: {id: B, product: bar}}
    - {at: 11, type: order.set, order: {id: C, quantity: 3}}
  expect: {orders: {A: {state: done}, B: {state: cancelled}}, results: {e5: rejected}, plain: [e3], noted: [e4]}

the same event twice is only a duplicate:
  orders: [{id: A, product: bar}]
  events:
    - {at: 0, type: order.paused, order: A}
    - {at: 0, id: e1, type: order.paused, order: A}
  expect: {results: {e1: applied or duplicate}, plain: [e1]}

a machine is added again with less:
  shop:
    machines: [{id: saw, groups: [cutting], quality: 0.9}, {id: drill}, {id: bench}]
  events: [{at: 0, type: machine.added, machine: {id: saw, priority_order: false}}]
  expect: {noted: {e1: "group cutting, its quality"}}

a machine is edited and keeps the rest:
  shop:
    machines: [{id: s1, groups: [saw], breaks: [[10, 20]]}, {id: drill}, {id: bench}]
  orders: [{id: A, product: bar, quantity: 15}]
  events:
    - {at: 0, type: machine.changed, machine: {id: s1, quality: 0.8}}
    - {at: 0, type: machine.changed, machine: {id: s1, qualty: 0.7}}
  expect: {machines: {s1: {quality: 0.8}}, orders: {A: {end: 25}}, results: {e2: rejected}}

a breakdown that lies ahead is a booking:
  orders: [{id: A, product: bar, quantity: 100}, {id: B, product: bar, quantity: 50}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 1, type: machine.down, machine: saw, time: "2026-03-02T08:00Z", until: 240}
  expect: {tasks: [{order: A, status: running}, {order: B, start: 240}], machines: {saw: {state: executing}}, noted: [e2]}

a breakdown that lies ahead and has no end comes at its time:
  orders: [{id: A, product: bar, quantity: 200}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 1, type: machine.down, machine: saw, time: "2026-03-02T08:00Z"}
  until: 130
  expect: {machines: {saw: {state: down, working: 120, down: 10}}, no_alerts: [machine.down_ahead]}

downtime is booked over a running task:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 1, type: downtime.booked, machine: saw, from: 30, until: 60}
    - {at: 2, type: downtime.booked, machine: saw, from: 90, until: 80}
  until: 50
  expect: {tasks: [{status: running, end: 130}], results: {e3: rejected}}

a calendar is defined, and has overtime:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: calendar.defined, calendar: {id: short, shifts: [{days: mon-fri, start: "06:00", end: "07:00"}]}}
    - {at: 0, type: machine.changed, machine: {id: saw, calendar: short}}
    - {at: 0, type: overtime.booked, calendar: short, from: 200, until: 300}
    - {at: 0, type: overtime.booked, calendar: long, from: 200, until: 300}
    - {at: 0, type: overtime.booked, machine: bench, from: 200, until: 300}
  expect: {orders: {A: {end: 240}}, results: {e4: rejected}, noted: {e5: open already}}

a start is taken back:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: pack, machine: bench}
    - {at: 1, type: event.retracted, event: e1}
  expect: {left: {A: {cut: 10, drill: 10, pack: 10}}, orders: {A: {state: planned}}, no_alerts: [task.skipped], machines: {bench: {working: 0}}}

a retraction is taken back:
  orders: [{id: A, product: bar}]
  events:
    - {at: 0, type: order.paused, order: A}
    - {at: 1, type: event.retracted, event: e1}
    - {at: 2, type: event.retracted, event: e2}
    - {at: 3, type: event.retracted, event: e4}
  expect: {orders: {A: {state: paused}}, results: {e4: rejected}}

an order is taken back with the work on it:
  events:
    - {at: 0, type: order.created, order: {id: X, product: bar, quantity: 10}}
    - {at: 1, type: task.started, order: X, operation: cut, machine: saw}
    - {at: 2, type: event.retracted, event: e1}
  expect: {orders: {X: null}, no_tasks: [{order: X}], machines: {saw: {state: idle}}, noted: {e3: "no longer apply: e2"}}

what a wrong event had kept out applies once that is taken back:
  events:
    - {at: 0, type: order.created, order: {id: X, product: bar, quantity: 1000}}
    - {at: 1, type: order.created, order: {id: X, product: bar, quantity: 10}}
    - {at: 2, type: event.retracted, event: e1}
  expect: {results: {e2: rejected}, left: {X: {cut: 10}}, noted: {e3: "apply now: e2"}}

a breakdown is taken back:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: machine.down, machine: saw}
    - {at: 40, type: event.retracted, event: e2}
  expect: {tasks: [{status: running, end: 100}], machines: {saw: {state: executing, down: 0, working: 40}}}

an outage runs out once its early end is taken back:
  events:
    - {at: 0, type: machine.down, machine: saw, until: 30}
    - {at: 5, type: machine.up, machine: saw}
    - {at: 50, type: event.retracted, event: e2}
  expect: {machines: {saw: {state: idle, down: 30}}}

a machine is taken back:
  orders: [{id: A, product: bar, quantity: 10}, {id: B, product: bar, quantity: 10}]
  events:
    - {at: 0, type: machine.added, machine: {id: s2, groups: [saw]}}
    - {at: 1, type: task.started, order: B, operation: cut, machine: s2}
    - {at: 2, type: event.retracted, event: e1}
  expect: {machines: {s2: null}, no_tasks: [{machine: s2}], left: {B: {cut: 10}}}

a report without a lot is for the lot that runs on its machine:
  shop:
    machines: [{id: s1, groups: [saw]}, {id: s2, groups: [saw]}, {id: drill}, {id: bench}]
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: lot.split, order: A, quantity: 40}
    - {at: 1, type: task.started, order: A, lot: 1, operation: cut, machine: s1}
    - {at: 2, type: task.started, order: A, lot: 2, operation: cut, machine: s2}
    - {at: 12, type: task.progress, order: A, operation: cut, machine: s2, good: 10}
    - {at: 42, type: task.finished, order: A, operation: cut, machine: s2, good: 40}
  expect: {tasks: [{lot: 1, machine: s1, status: running, end: 61}], left: {A: {cut: 60}}}

an end that is assumed against the counts is pointed out:
  orders: [{id: A, product: plate, quantity: 100}, {id: B, product: bar, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 20, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 40, type: task.progress, order: A, operation: cut, machine: saw, good: 40}
    - {at: 41, type: task.started, order: B, operation: cut, machine: saw}
  expect: {alerts: [task.cut_short]}

the make-up lot rejoins its lot:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 95, scrap: 5}
    - {at: 106, type: task.finished, order: A, lot: 2, operation: cut, machine: saw, good: 5}
    - {at: 207, type: task.finished, order: A, operation: drill, machine: drill, good: 100}
  expect: {left: {A: {cut: 0, drill: 0, pack: 100}}, noted: {e3: 5 pieces of lot 2}}

a split is ignored:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 5, type: lot.split, order: A, quantity: 70}
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 100}
  expect: {orders: {A: {state: done, good: 100}}}

the saw goes on into a raised quantity:
  orders: [{id: A, product: bar, quantity: 20}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: order.changed, order: {id: A, quantity: 50}}
    - {at: 45, type: task.progress, order: A, operation: cut, machine: saw, good: 45}
  expect: {tasks: [{status: running, quantity: 50, end: 50}], left: {A: {cut: 50}}}

a lowering that the operator never saw:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: order.changed, order: {id: A, quantity: 30}}
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 100}
  expect: {left: {A: {cut: 0, drill: 30}}, noted: {e3: do not go on}}

pieces that were held back go on after the rest:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 100}
    - {at: 101, type: order.changed, order: {id: A, quantity: 60}}
    - {at: 162, type: task.finished, order: A, operation: drill, machine: drill, good: 60}
    - {at: 163, type: order.changed, order: {id: A, quantity: 110}}
  expect: {left: {A: {cut: 10, drill: 50, pack: 110}}}

a short finish is tapped twice:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 40, type: task.finished, order: A, operation: cut, machine: saw, good: 40}
    - {at: 41, type: task.finished, order: A, operation: cut, machine: saw, good: 40}
  expect: {left: {A: {cut: 60}}}

half the lot is reworked and reported without its number:
  orders: [{id: A, product: plate, quantity: 10}]
  events:
    - {at: 10, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 20, type: task.finished, order: A, operation: drill, machine: drill, good: 10}
    - {at: 21, type: lot.split, order: A, quantity: 5, operation: drill}
    - {at: 27, type: task.finished, order: A, operation: drill, machine: drill, good: 5}
  expect: {left: {A: {cut: 0, drill: 0, pack: 10}}}

the next shift starts the task again and counts its own pieces:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 60, type: task.progress, order: A, operation: cut, machine: saw, good: 60}
    - {at: 61, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 81, type: task.progress, order: A, operation: cut, machine: saw, good: 20}
    - {at: 101, type: task.finished, order: A, operation: cut, machine: saw, good: 40}
  expect: {orders: {A: {state: done, good: 100}}, noted: [e4]}

the make-up lot is put in between:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 100, type: task.finished, order: A, operation: cut, machine: saw, good: 95, scrap: 5}
    - {at: 106, type: task.finished, order: A, lot: 2, operation: cut, machine: saw}
    - {at: 150, type: task.progress, order: A, operation: drill, machine: drill, good: 50}
    - {at: 151, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 156, type: task.finished, order: A, operation: drill, machine: drill, good: 5}
  expect: {left: {A: {cut: 0, drill: 95, pack: 100}}}

booked downtime ends early:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: downtime.booked, machine: saw, from: 10, until: 300}
    - {at: 60, type: machine.up, machine: saw}
  expect: {orders: {A: {end: 160}}, noted: [e2]}

a retraction says when it renumbers lots:
  orders: [{id: A, product: bar, quantity: 100}]
  events:
    - {at: 0, type: lot.split, order: A, quantity: 10}
    - {at: 1, type: lot.split, order: A, quantity: 20}
    - {at: 2, type: event.retracted, event: e1}
  expect: {noted: {e3: other numbers}}

what comes to nothing or to more is said:
  orders: [{id: A, product: bar, quantity: 100}, {id: B, product: bar}]
  events:
    - {at: 0, type: order.cancelled, order: B}
    - {at: 1, type: order.resumed, order: B}
    - {at: 2, type: task.started, order: A, operation: cut, machine: saw, time: "2026-03-02T08:00Z"}
    - {at: 10, type: task.progress, order: A, operation: cut, machine: saw, good: 1000}
  expect: {noted: {e2: stays so, e3: lies ahead, e4: counts as finished}}

a count after a breakdown is the first sign of the work:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 25, type: machine.down, machine: saw}
    - {at: 30, type: task.progress, order: A, operation: cut, machine: saw, good: 20}
    - {at: 60, type: machine.up, machine: saw}
  expect: {left: {A: {cut: 80, drill: 100, pack: 100}}, noted: {e2: still waits}}

a count after a breakdown shows that an assumed end was none:
  orders: [{id: A, product: plate, quantity: 100}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: task.started, order: A, operation: drill, machine: drill}
    - {at: 110, type: machine.down, machine: saw}
    - {at: 111, type: task.progress, order: A, operation: cut, machine: saw, good: 90}
    - {at: 120, type: machine.up, machine: saw}
  expect: {left: {A: {cut: 10, pack: 100}}, noted: {e4: still waits}}
