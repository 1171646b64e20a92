# The planner's locks.

a locked task withstands an urgent order:
  orders: [{id: A, product: bar, quantity: 30}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: saw, start: 20}
    - {at: 1, type: order.created, order: {id: U, product: bar, quantity: 40, priority: urgent}}
  expect: {tasks: [{order: A, start: 20, locked: true}, {order: U, start: 50}]}

a lock that the lot cannot reach:
  orders: [{id: A, product: plate, quantity: 30}]
  events: [{at: 0, type: task.locked, order: A, operation: drill, machine: drill, start: 10}]
  expect: {tasks: [{operation: drill, start: 30}], alerts: [lock.missed]}

two locks on one slot, and an unlock:
  orders: [{id: A, product: bar, quantity: 30, due: 30}, {id: B, product: bar, quantity: 30, release: 40}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: saw, start: 100}
    - {at: 0, type: task.locked, order: B, operation: cut, machine: saw, start: 110}
    - {at: 0, type: task.unlocked, order: A, operation: cut}
  expect: {results: {e2: rejected}, tasks: [{order: A, start: 0}]}

a lock holds a task to the slower machine:
  shop: &twins
    products: [{id: bar, operations: [{id: cut, time: {saw: 1, drill: 2}}]}]
  orders: [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: drill}
    - {at: 0, type: machine.down, machine: drill, until: 50}
  expect: {tasks: [{machine: drill, start: 50, locked: true}], no_alerts: [lock.missed]}

its machine goes down with no end:
  shop: *twins
  orders: [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: drill}
    - {at: 0, type: machine.down, machine: drill}
  expect: {orders: {A: {state: blocked}}, alerts: [lock.missed]}

a lock ends when its task starts, wherever:
  shop: *twins
  orders: [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: drill, start: 100}
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 1, type: task.locked, order: A, operation: cut, machine: drill}
    - {at: 2, type: task.paused, order: A, operation: cut, machine: saw, good: 2}
  expect: {tasks: [{machine: saw, start: 2, locked: false}], noted: {e2: the lock ends}, results: {e3: rejected}}

a lock wins over a later pin, and cannot defy an earlier one:
  shop: *twins
  orders: [{id: A, product: bar, quantity: 10}, {id: B, product: bar, pin: {cut: saw}}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: drill}
    - {at: 0, type: row.imported, order: {id: A, product: bar, quantity: 10, pin: {cut: saw}}}
    - {at: 0, type: task.locked, order: B, operation: cut, machine: drill}
    - {at: 0, type: task.locked, order: B, operation: cut, machine: bench}
  expect: {tasks: [{order: A, machine: drill}], noted: {e2: until it is unlocked}, results: {e3: rejected, e4: rejected}}

a cancellation frees the slot:
  orders: [{id: A, product: bar, quantity: 30}, {id: B, product: bar, quantity: 30}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: saw, start: 100}
    - {at: 0, type: order.cancelled, order: A}
    - {at: 0, type: task.locked, order: B, operation: cut, machine: saw, start: 110}
  expect: {tasks: [{order: B, start: 110}], no_alerts: [lock.missed]}

a lock stays with its lot through a split, and ends with its operation:
  orders: [{id: A, product: plate, quantity: 30}]
  events:
    - {at: 0, type: task.locked, order: A, operation: cut, machine: saw, start: 100}
    - {at: 0, type: task.locked, order: A, operation: drill, machine: drill, start: 200}
    - {at: 0, type: lot.split, order: A, quantity: 10}
    - {at: 0, type: product.defined, product: {id: plate, operations: [{id: cut, time: {saw: 1}}, {id: pack, time: {bench: 1}}]}}
  expect:
    tasks: [{lot: 1, operation: cut, quantity: 20, start: 100, locked: true}, {lot: 2, operation: cut, locked: false}]
    noted: {e4: its lock ends}

a locked lot is not cut anew:
  shop:
    products: [{id: bar, operations: [{id: cut, time: {saw: 1, drill: 1}}]}]
  orders: [{id: A, product: bar, quantity: 40, max_lots: 2, lot_multiple: 20}]
  events:
    - {at: 0, type: task.locked, order: A, lot: 2, operation: cut, machine: saw, start: 100}
    - {at: 0, type: machine.down, machine: saw}
    - {at: 0, type: machine.up, machine: saw}
  expect: {tasks: [{lot: 2, quantity: 20, machine: saw, start: 100}], left: {A: {cut: 40}}}

locks may make one load, and never clash outside:
  shop:
    machines: [{id: oven, batch_size: 50}, {id: plater, unlimited: true}]
    products:
      - {id: gear, operations: [{id: harden, time: {oven: 0}, time_per_lot: 60}, {id: plate, time: {plater: 1}}]}
  orders: [{id: A, product: gear, quantity: 20}, {id: B, product: gear, quantity: 20}, {id: C, product: gear, quantity: 20}]
  events:
    - {at: 0, type: task.locked, order: A, operation: harden, machine: oven, start: 100}
    - {at: 0, type: task.locked, order: B, operation: harden, machine: oven, start: 100}
    - {at: 0, type: task.locked, order: C, operation: harden, machine: oven, start: 100}
    - {at: 0, type: task.locked, order: C, operation: harden, machine: oven, start: 130}
    - {at: 0, type: task.locked, order: A, operation: plate, machine: plater, start: 200}
    - {at: 0, type: task.locked, order: B, operation: plate, machine: plater, start: 205}
  expect:
    results: {e3: rejected, e4: rejected}
    tasks: [{order: A, start: 100}, {order: B, start: 100}, {order: A, start: 200}, {order: B, start: 205}]
    no_alerts: [lock.missed]

an unlock that overtakes its lock stands, and a lock can be retracted:
  orders: [{id: A, product: bar, quantity: 30}, {id: B, product: plate, quantity: 1}]
  events:
    - {at: 0, type: task.locked, order: B, operation: pack, machine: bench, start: 300}
    - {at: 0.5, type: task.unlocked, order: A, operation: cut}
    - {at: 0, type: task.locked, order: A, operation: cut, machine: saw, start: 100}
    - {at: 0.5, type: event.retracted, event: e1}
  expect: {no_tasks: [{start: [100, 999]}], noted: {e3: newer}}
