# Operators, assemblies, ovens, outside work and material on a live floor.

the only setter goes home:
  shop:
    operators: [{id: S1, skills: [setter]}]
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}, setup: 20, attend: {setup: setter}}]}]
  orders: [{id: A, product: bar, quantity: 10, release: 30}]
  events: [{at: 0, type: operator.absent, operator: S1, until: 120}]
  expect: {tasks: [{order: A, start: 140}]}

nobody has the skill until further notice:
  shop:
    operators: [{id: S1, skills: [sawyer]}]
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}, attend: sawyer}]}]
  orders: [{id: A, product: bar, quantity: 10}]
  events: [{at: 0, type: operator.absent, operator: S1}]
  expect: {orders: {A: {state: blocked}}}

an assembly waits for its part's make-up lot:
  shop:
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}}]}, {id: frame, operations: [{id: weld, time: {bench: 5}}]}]
  orders: [{id: A, product: bar, quantity: 20}, {id: F, product: frame, needs: [A]}]
  events: [{at: 20, type: task.finished, order: A, operation: cut, machine: saw, good: 15, scrap: 5}]
  expect: {tasks: [{order: F, start: 25}]}

an urgent assembly hurries its part:
  shop:
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}}]}, {id: frame, operations: [{id: weld, time: {bench: 5}}]}]
  orders: [{id: B, product: bar, quantity: 50, due: 50}, {id: A, product: bar, quantity: 20}, {id: F, product: frame, needs: [A]}]
  events: [{at: 0, type: order.changed, order: {id: F, priority: urgent}}]
  expect: {orders: {F: {end: 25}}}

a part is cancelled, and a circle is refused:
  orders: [{id: A, product: bar, quantity: 20}, {id: F, product: plate, needs: [A]}]
  events:
    - {at: 0, type: order.changed, order: {id: A, needs: [F]}}
    - {at: 1, type: order.cancelled, order: A}
  expect: {results: {e1: rejected}, orders: {F: {state: blocked}}}

a delivery slips:
  shop:
    materials: [{id: steel, stock: 10, receipts: [{id: PO1, time: 60, quantity: 50}]}]
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}, consumes: {steel: 1}}]}]
  orders: [{id: A, product: bar, quantity: 10, due: 10}, {id: B, product: bar, quantity: 30}]
  events: [{at: 0, type: material.expected, material: steel, receipt: {id: PO1, time: 300, quantity: 50}}]
  expect: {orders: {A: {end: 10}, B: {end: 330}}}

two lots are in the oven together:
  shop:
    machines: [{id: oven, batch_size: 50}]
    products: [{id: gear, operations: [{id: harden, time: {oven: 0}, time_per_lot: 120, wait: 30}]}]
  orders: [{id: A, product: gear, quantity: 20}, {id: B, product: gear, quantity: 25}, {id: C, product: gear, quantity: 40, release: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: harden, machine: oven}
    - {at: 0, type: task.started, order: B, operation: harden, machine: oven}
  expect: {orders: {A: {end: 150}, B: {end: 150}, C: {end: 270}}}

running work keeps its operator, and other work waits:
  shop: &sawyer
    operators: [{id: S1, skills: [hand], tags: [B1]}]
    products: &attended
      - {id: bar, operations: [{id: cut, time: {saw: 1}, attend: hand}]}
      - {id: pin, operations: [{id: bore, time: {drill: 1}, attend: hand}]}
  orders: &both [{id: A, product: bar, quantity: 30, due: 30}, {id: B, product: pin, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 5, type: order.changed, order: {id: B, priority: urgent}}
  expect: {orders: {A: {end: 30}, B: {end: 40}}}

running work pauses over an absence:
  shop: *sawyer
  orders: *both
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: operator.absent, operator: S1, until: 70}
  until: 60
  expect: {orders: {A: {end: 90}, B: {end: 100}}}

running work that nobody is left for blocks its order:
  shop: *sawyer
  orders: *both
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: operator.absent, operator: S1}
  expect: {orders: {A: {state: blocked}, B: {state: blocked}}, alerts: [order.blocked]}

it goes on where it was when a badge shows the operator back:
  shop: *sawyer
  orders: *both
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: operator.absent, operator: S1}
    - {at: 50, type: rfid.read, tag: B1, station: saw/badge}
  expect: {orders: {A: {end: 70}, B: {end: 80}}, noted: {e3: ends the absence}, no_alerts: [order.blocked]}

a setup that is done stays done when its setter starts other work:
  shop:
    operators: [{id: S1, skills: [hand]}]
    products:
      - {id: bar, operations: [{id: cut, time: {saw: 1}, attend: hand}]}
      - {id: pin, operations: [{id: bore, time: {drill: 1}, setup: 10, attend: {setup: hand}}]}
  orders: [{id: A, product: bar, quantity: 30, release: 10, due: 40}, {id: B, product: pin, quantity: 10, due: 20}]
  events:
    - {at: 10, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 10, type: order.changed, order: {id: A, due: 50}}
  expect: {orders: {A: {end: 40}, B: {end: 20}}}

a colleague takes over running work:
  shop:
    operators: [{id: S1, skills: [hand]}, {id: S2, skills: [hand]}]
    products: *attended
  orders: [{id: A, product: bar, quantity: 30}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw, operator: S1}
    - {at: 10, type: operator.absent, operator: S1}
  expect: {orders: {A: {state: running, end: 30}}}

a report says who is really there:
  shop:
    operators: [{id: S1, skills: [hand]}, {id: S2, skills: [hand]}]
    products:
      - {id: bar, operations: [{id: cut, time: {saw: 1}, attend: hand}]}
      - {id: pin, operations: [{id: bore, time: {drill: 1}, attend: S2}]}
  orders: [{id: A, product: bar, quantity: 30}, {id: B, product: pin, quantity: 10, release: 5}]
  events: [{at: 0, type: task.started, order: A, operation: cut, machine: saw, operator: S2}]
  expect: {tasks: [{order: B, start: 30}]}

an absence with no end that lies ahead is planned around:
  shop:
    operators: [{id: S1, skills: [hand]}, {id: S2, skills: [hand], breaks: [[0, 100]]}]
    products: *attended
  orders: [{id: A, product: bar, quantity: 30}]
  events: [{at: 0, type: operator.absent, operator: S1, from: 20}]
  expect: {orders: {A: {end: 110}}, no_alerts: [operator.leaving]}

or told of, if nobody else can do the work:
  shop: *sawyer
  orders: [{id: A, product: bar, quantity: 30}]
  events: [{at: 0, type: operator.absent, operator: S1, from: 20}]
  expect: {orders: {A: {end: 30}}, alerts: [operator.leaving]}

and blocks the work once it begins:
  shop: *sawyer
  orders: [{id: A, product: bar, quantity: 30}]
  events: [{at: 0, type: operator.absent, operator: S1, from: 20}]
  until: 21
  expect: {orders: {A: {state: blocked}}, no_alerts: [operator.leaving]}

clocking in leaves a holiday booked, and a late absence changes nothing:
  shop: *sawyer
  orders: [{id: A, product: bar, quantity: 30, release: 90}]
  events:
    - {at: 0, type: operator.absent, operator: S1, from: 100, until: 200}
    - {at: 10, type: operator.present, operator: S1}
    - {at: 5, type: operator.absent, operator: S1}
    - {at: 10, type: operator.absent, operator: S9}
  expect: {orders: {A: {end: 220}}, noted: {e2: stands, e3: newer}, results: {e4: rejected}}

staying on after the shift keeps the lunch break:
  shop:
    calendars: [{id: early, shifts: [{days: [mon, tue], start: "06:00", end: "08:00", breaks: [["07:00", "07:30"]]}]}]
    operators: [{id: S1, skills: [hand], calendar: early}]
    products: *attended
  orders: [{id: A, product: bar, quantity: 120}]
  events: [{at: 0, type: operator.present, operator: S1, until: 180}]
  expect: {orders: {A: {end: 150}}}

a skill comes with a new operator:
  events:
    - {at: 0, type: product.defined, product: {id: weldment, operations: [{id: weld, time: {bench: 1}, attend: welder}]}}
    - {at: 0, type: order.created, order: {id: W, product: weldment, quantity: 10}}
    - {at: 5, type: operator.defined, operator: {id: W1, skills: [welder]}}
  expect: {orders: {W: {end: 15}}, no_alerts: [order.blocked]}

material is taken once through a pause, a restart, a split and a late start:
  shop: &steel
    materials: [{id: steel, stock: 30}]
    products:
      - {id: bar, operations: [{id: cut, time: {saw: 1}, consumes: {steel: 1}}, {id: pack, time: {bench: 1}}]}
  orders: &twenty_and_ten [{id: A, product: bar, quantity: 20, due: 40}, {id: B, product: bar, quantity: 10}]
  events:
    - {at: 5, type: task.paused, order: A, operation: cut, machine: saw, good: 5}
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 6, type: lot.split, order: A, quantity: 4}
    - {at: 7, type: task.started, order: A, lot: 1, operation: cut, machine: saw}
    - {at: 18, type: task.finished, order: A, lot: 1, operation: cut, machine: saw}
    - {at: 18, type: task.started, order: A, lot: 2, operation: cut, machine: saw}
  expect: {stock: {steel: 10}, no_alerts: [order.blocked, material.short]}

an operation that was never reported has taken its material:
  shop: *steel
  orders: *twenty_and_ten
  events: [{at: 20, type: task.started, order: A, operation: pack, machine: bench}]
  expect: {stock: {steel: 10}}

a retracted start gives it back:
  shop: *steel
  orders: *twenty_and_ten
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 1, type: event.retracted, event: e1}
  expect: {stock: {steel: 30}}

a count has seen what started before it, in whichever order they arrive:
  shop: *steel
  orders: *twenty_and_ten
  events:
    - {at: 30, type: task.started, order: B, operation: cut, machine: saw}
    - {at: 10, type: material.counted, material: steel, stock: 12}
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 5, type: material.received, material: steel, quantity: 2}
  expect: {stock: {steel: 2}, noted: {e2: the stock is 2, e4: counted since}}

scarce material goes to the urgent order:
  shop: *steel
  orders: *twenty_and_ten
  events:
    - {at: 0, type: order.created, order: {id: U, product: bar, quantity: 15, priority: urgent}}
  expect: {orders: {U: {state: planned}, A: {state: blocked}, B: {state: planned}}, alerts: [order.blocked]}

more is taken than there is:
  shop: *steel
  orders: [{id: A, product: bar, quantity: 20}]
  events:
    - {at: 0, type: material.counted, material: steel, stock: 5}
    - {at: 1, type: task.started, order: A, operation: cut, machine: saw}
  expect: {stock: {steel: 0}, alerts: [material.short], noted: {e2: 15 more}, orders: {A: {end: 41}}}

a delivery that is reported late explains it:
  shop: *steel
  events:
    - {at: 0, type: order.created, order: {id: A, product: bar, quantity: 50}}
    - {at: 10, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 5, type: material.received, material: steel, quantity: 25}
  expect: {stock: {steel: 5}, no_alerts: [material.short]}

an overdue delivery is not stock:
  shop: &ordered
    materials: [{id: steel, receipts: [{id: PO1, time: 60, quantity: 50}]}]
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}, consumes: {steel: 1}}]}]
  orders: [{id: A, product: bar, quantity: 30}]
  events: []
  until: 65
  expect: {orders: {A: {state: blocked}}, alerts: [material.overdue]}

a part of it comes early, and the rest is still expected:
  shop: *ordered
  orders: [{id: A, product: bar, quantity: 20, due: 30}, {id: B, product: bar, quantity: 30}]
  events:
    - {at: 10, type: material.received, material: steel, quantity: 20, receipt: PO1}
    - {at: 5, type: material.expected, material: steel, receipt: {id: PO1, time: 70, quantity: 50}}
    - {at: 10, type: order.created, order: {id: C, product: bar}}
  expect: {orders: {A: {end: 30}, B: {end: 90}, C: {state: blocked}}, noted: {e1: still expected, e2: newer}}

a delivery that names no receipt settles the one that is due:
  shop: *ordered
  orders: [{id: A, product: bar, quantity: 30}]
  events: [{at: 65, type: material.received, material: steel, quantity: 50}]
  expect: {orders: {A: {end: 95}}, no_alerts: [material.overdue, order.blocked], plain: [e1]}

an assembly waits for a part that runs, and then cools:
  shop: &cooling
    products:
      - {id: bar, operations: [{id: cut, time: {saw: 1}, wait: 30}]}
      - {id: frame, operations: [{id: weld, time: {bench: 5}}]}
  orders: &assembly [{id: A, product: bar, quantity: 20, due: 40}, {id: F, product: frame, needs: [A]}]
  events: [{at: 5, type: task.started, order: A, operation: cut, machine: saw}]
  expect: {tasks: [{order: F, start: 55}], alerts: [order.late]}

or has finished, and cools:
  shop: *cooling
  orders: *assembly
  events: [{at: 10, type: task.finished, order: A, operation: cut, machine: saw}]
  expect: {tasks: [{order: F, start: 40}], orders: {A: {state: done, end: 40}}}

a paused part that finishes its last task frees its assembly:
  shop: *cooling
  orders: [{id: A, product: bar, quantity: 20}, {id: F, product: frame, needs: [A]}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 5, type: order.paused, order: A}
    - {at: 20, type: task.finished, order: A, operation: cut, machine: saw}
  expect: {tasks: [{order: F, start: 50}], no_alerts: [order.blocked]}

a paused part blocks all that is above it, and only that:
  orders:
    - {id: A, product: bar, quantity: 10}
    - {id: F, product: plate, quantity: 5, needs: {pack: [A]}}
    - {id: G, product: bar, needs: [F]}
    - {id: H, product: bar}
  events: [{at: 0, type: order.paused, order: A}]
  expect:
    orders: {F: {state: blocked}, G: {state: blocked}, H: {state: planned}}
    left: {F: {cut: 5, drill: 5, pack: 0}, G: {cut: 0}}

a part that is unknown blocks until it comes, and is as urgent as its assembly:
  shop: *cooling
  orders: [{id: B, product: bar, quantity: 50, due: 50}]
  events:
    - {at: 0, type: order.created, order: {id: F, product: frame, needs: [A], priority: urgent}}
    - {at: 0, type: order.created, order: {id: A, product: bar, quantity: 20, needs: [F]}}
    - {at: 0, type: order.created, order: {id: A, product: bar, quantity: 20}}
  expect: {orders: {F: {end: 55}}, noted: {e1: blocked until, e2: "A, F, A"}, results: {e2: rejected}}

a lot that is split off cools like the rest:
  shop:
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}, wait: 60}, {id: pack, time: {bench: 1}}]}]
  orders: [{id: A, product: bar, quantity: 20}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 30, type: task.finished, order: A, operation: cut, machine: saw}
    - {at: 31, type: lot.split, order: A, quantity: 5}
    - {at: 32, type: lot.split, order: A, lot: 2, quantity: 2}
  expect: {no_tasks: [{start: [0, 89]}], orders: {A: {end: 110}}}

the next task starts on the first pieces, by the counts:
  shop:
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}, send_ahead: 10}, {id: pack, time: {bench: 2}}]}]
  orders: [{id: A, product: bar, quantity: 40}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 9, type: task.progress, order: A, operation: cut, machine: saw, good: 4}
  expect: {tasks: [{operation: cut, end: 45}, {operation: pack, start: 15, end: 95}]}

the time for the lot is over once a piece is counted:
  shop:
    products: [{id: bar, operations: [{id: cut, time: {saw: 1}, time_per_lot: 30}]}]
  orders: [{id: A, product: bar, quantity: 20}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw}
    - {at: 45, type: task.progress, order: A, operation: cut, machine: saw, good: 5}
  expect: {orders: {A: {end: 60}}}

a load takes its longest member's time, and sets the oven's recipe:
  shop:
    machines: [{id: oven, batch_size: 50}]
    changeovers: [{"on": [oven], times: {hot: {warm: 40}}}]
    products:
      - {id: gear, operations: [{id: harden, time: {oven: 0}, time_per_lot: 120, recipe: hot}]}
      - {id: pin, operations: [{id: harden, time: {oven: 0}, time_per_lot: 60, recipe: hot}]}
      - {id: cam, operations: [{id: temper, time: {oven: 0}, time_per_lot: 10, recipe: warm}]}
  orders: [{id: A, product: gear, quantity: 20}, {id: B, product: pin, quantity: 20}, {id: C, product: cam, release: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: harden, machine: oven}
    - {at: 2, type: task.started, order: B, operation: harden, machine: oven}
  expect: {orders: {A: {end: 122}, B: {end: 122}, C: {end: 172}}}

work outside neither shares nor holds the subcontractor:
  shop:
    machines: [{id: plater, unlimited: true}]
    products: [{id: bar, operations: [{id: plate, time: {plater: 0}, time_per_lot: 300}]}]
  orders: [{id: A, product: bar}, {id: B, product: bar}, {id: C, product: bar, release: 20}]
  events:
    - {at: 0, type: task.started, order: A, operation: plate, machine: plater}
    - {at: 10, type: task.started, order: B, operation: plate, machine: plater}
  expect: {orders: {A: {end: 300}, B: {end: 310}, C: {end: 320}}}

a machine is set up for a family until it has run something:
  shop: &set_up
    machines: [{id: saw, set_up_for: brass}, {id: drill}, {id: bench}]
    changeovers: [{"on": [saw], times: {brass: {bar: 25}}}]
  orders: &two_bars [{id: A, product: bar, quantity: 10, due: 10}, {id: B, product: bar, quantity: 10}]
  events: []
  expect: {tasks: [{order: A, start: 25}]}

and then for what it ran:
  shop: *set_up
  orders: *two_bars
  events: [{at: 0, type: task.started, order: A, operation: cut, machine: saw}]
  expect: {tasks: [{order: B, start: 10}]}

rules that do not combine block only their orders:
  shop:
    operators: [{id: S1}]
    products:
      - {id: bar, operations: [{id: cut, time: {saw: 1}, attend: S1}]}
      - {id: pin, operations: [{id: cut, time: {saw: 1}}]}
  orders: [{id: A, product: bar}, {id: B, product: pin}]
  events: [{at: 0, type: machine.changed, machine: {id: saw, batch_size: 10}}]
  expect: {orders: {A: {state: blocked}, B: {state: planned}}, alerts: [order.blocked]}

a part delivery does not end the rest's time outside:
  shop: &plater
    machines: [{id: plater, unlimited: true}]
    products: [{id: bar, operations: [{id: plate, time: {plater: 0}, time_per_lot: 300}]}]
  orders: &one_lot [{id: A, product: bar, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: plate, machine: plater}
    - {at: 60, type: task.progress, order: A, operation: plate, machine: plater, good: 1}
  expect: {orders: {A: {end: 300}}}

scrap does not end a bake:
  shop: &oven
    machines: [{id: oven, batch_size: 20}]
    products:
      - {id: bar, operations: [{id: bake, time: {oven: 0}, time_per_lot: 120}]}
      - {id: pin, operations: [{id: bake, time: {oven: 0}, time_per_lot: 30}]}
  orders: [{id: A, product: bar, quantity: 60}]
  events:
    - {at: 0, type: task.started, order: A, operation: bake, machine: oven}
    - {at: 10, type: task.progress, order: A, operation: bake, machine: oven, scrap: 1}
  expect: {tasks: [{lot: 1, end: 360}, {lot: 2, start: 360}]}

a whole filling that is counted shows how far the oven is:
  shop: *oven
  orders: [{id: A, product: bar, quantity: 60}]
  events:
    - {at: 0, type: task.started, order: A, operation: bake, machine: oven}
    - {at: 150, type: task.progress, order: A, operation: bake, machine: oven, good: 20}
  expect: {orders: {A: {end: 390}}}

a start in a full oven leaves its load alone, and is doubted:
  shop: *oven
  orders: [{id: A, product: bar, quantity: 20}, {id: B, product: bar, quantity: 10}]
  events:
    - {at: 0, type: task.started, order: A, operation: bake, machine: oven}
    - {at: 60, type: task.started, order: B, operation: bake, machine: oven}
  expect: {orders: {A: {end: 120}, B: {end: 180}}, alerts: [oven.misloaded], noted: {e2: 30 pieces}}

so is a start of another recipe, until it is taken back:
  shop: *oven
  orders: [{id: A, product: bar, quantity: 5}, {id: B, product: pin, quantity: 5}]
  events:
    - {at: 0, type: task.started, order: A, operation: bake, machine: oven}
    - {at: 60, type: task.started, order: B, operation: bake, machine: oven}
    - {at: 61, type: event.retracted, event: e2}
  expect: {orders: {A: {end: 120}, B: {end: 150}}, no_alerts: [oven.misloaded], noted: {e2: several recipes}}

pieces that are split off in the oven stay in it:
  shop: *oven
  orders: *one_lot
  events:
    - {at: 0, type: task.started, order: A, operation: bake, machine: oven}
    - {at: 100, type: lot.split, order: A, quantity: 4}
  expect: {tasks: [{lot: 1, quantity: 6, end: 120}, {lot: 2, quantity: 4, end: 120}], no_alerts: [oven.misloaded]}

and those at the subcontractor stay there:
  shop: *plater
  orders: *one_lot
  events:
    - {at: 0, type: task.started, order: A, operation: plate, machine: plater}
    - {at: 100, type: lot.split, order: A, quantity: 4}
  expect: {orders: {A: {end: 300}}, noted: {e2: go on}}

a delivery that has come is not expected again:
  shop: *ordered
  events:
    - {at: 60, type: material.received, material: steel, quantity: 50}
    - {at: 61, type: material.expected, material: steel, receipt: {id: PO1, time: 90, quantity: 50}}
    - {at: 62, type: order.created, order: {id: A, product: bar, quantity: 80}}
  expect: {orders: {A: {state: blocked}}, stock: {steel: 50}, noted: {e2: received already}}

an operator whose work overruns is not credited to the task that they left:
  shop:
    operators: [{id: S1, skills: [hand]}]
    products:
      - {id: bar, operations: [{id: cut, time: {saw: 1}, attend: hand}]}
      - {id: box, operations: [{id: pack, time: {bench: 1}, attend: hand}]}
  orders: [{id: A, product: bar, quantity: 100}, {id: B, product: box, quantity: 30}]
  events:
    - {at: 0, type: task.started, order: A, operation: cut, machine: saw, operator: S1}
    - {at: 20, type: task.started, order: B, operation: pack, machine: bench, operator: S1}
  until: 100
  expect: {orders: {A: {end: [180, 183]}}}

an assembly that starts without its part, or without the skill, is doubted:
  shop:
    operators: [{id: S1, skills: [sawyer]}, {id: W1, skills: [welder]}]
    products:
      - {id: bar, operations: [{id: cut, time: {saw: 1}}]}
      - {id: frame, operations: [{id: weld, time: {bench: 5}, attend: welder}]}
  orders: *assembly
  events: [{at: 0, type: task.started, order: F, operation: weld, machine: bench, operator: S1}]
  expect: {alerts: [task.without_parts], noted: {e1: lacks the skill welder}}
