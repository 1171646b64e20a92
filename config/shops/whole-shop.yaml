# A pump shop with people, an oven, a subcontractor, an assembly and material. example.yaml has the other fields.
# Try it: replan solve config/shops/whole-shop.yaml --time 1 --report plan.html

name: pump shop
time_zone: Europe/Berlin
start: 2026-03-02T06:00

calendars:
  - {id: two-shifts, shifts: [{days: mon-fri, start: "06:00", end: "22:00"}]}
  - {id: early, shifts: [{days: mon-fri, start: "06:00", end: "14:00", breaks: [["09:00", "09:30"]]}]}
  - {id: late, shifts: [{days: mon-fri, start: "14:00", end: "22:00", breaks: [["18:00", "18:30"]]}]}

machines:
  - {id: saw, calendar: two-shifts}
  - {id: lathe-1, groups: [lathes], calendar: two-shifts, set_up_for: steel}  # its first changeover starts from steel
  - {id: lathe-2, groups: [lathes], calendar: two-shifts}
  - {id: furnace, batch_size: 60}   # an oven: lots of one recipe share a load of up to 60 pieces
  - {id: plater, unlimited: true}   # a subcontractor: any number of tasks at once
  - {id: bench, calendar: two-shifts}

operators:
  - {id: setter-1, skills: [setter], calendar: early, tags: [B-0417]}  # tags: the codes of their badges
  - {id: setter-2, skills: [setter, fitter], calendar: late}
  - {id: fitter-1, skills: [fitter], calendar: early, breaks: [[2026-03-03T06:00, 2026-03-03T08:00]]}

materials:
  - id: bar                         # in metres
    stock: 12
    receipts: [{id: PO-88, time: 2026-03-02T11:00, quantity: 20}]
  - {id: casting, stock: 50}

changeovers:
  - {on: [lathes], times: {steel: {iron: 20}, iron: {steel: 10}}}

products:
  - id: gear
    family: steel
    operations:
      - id: cut
        time: {saw: 1.5}
        consumes: {bar: 0.05}       # for each piece, taken when the task starts
        send_ahead: 10              # turning may start on the first 10 pieces
      - id: turn
        time: {lathes: 3}
        setup: 30
        attend: {setup: setter}     # once it is set up, the lathe runs alone
      - id: harden
        time: {furnace: 0}
        time_per_lot: 180           # whatever the quantity
        recipe: carburise
        wait: 60                    # cooling, by the clock and on no machine
  - id: shaft
    family: steel
    operations:
      - {id: cut, time: {saw: 2}, consumes: {bar: 0.4}}
      - {id: turn, time: {lathes: 4}, setup: 20, attend: {setup: setter}}
      - {id: harden, time: {furnace: 0}, time_per_lot: 150, recipe: carburise, wait: 60}
  - id: housing
    family: iron
    operations:
      - {id: turn, time: {lathes: 6}, setup: 40, attend: {setup: setter}, consumes: {casting: 1}}
      - {id: plate, time: {plater: 0}, time_per_lot: 900, transfer: 60}
  - id: pump
    operations:
      - {id: fit, time: {bench: 8}, setup: 10, attend: fitter}  # one name stands for setup and work
      - {id: close, time: {bench: 4}, attend: {work: fitter}}

orders:
  - {id: G1, product: gear, quantity: 40}
  - {id: S1, product: shaft, quantity: 20}
  - {id: H1, product: housing, quantity: 20}
  - id: P1
    product: pump
    quantity: 20
    due: 2026-03-03T11:00
    weight: 5                       # each minute that it is late counts five times
    needs: {fit: [G1, S1], close: [H1]}  # a plain list is for the first operation
  - {id: S2, product: shaft, quantity: 30, due: 2026-03-03T06:00}
  - {id: H2, product: housing, quantity: 10, due: 2026-03-03T16:00}
