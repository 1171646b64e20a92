# Every field but those of whole-shop.yaml. Only machines, products, their operations' times and the ids are required.
# Try it: replan solve config/shops/example.yaml --time 1

name: gearbox cell
time_unit: min                # s, min or h: the unit of every duration, exact to three decimals
time_zone: Europe/Berlin      # where a timestamp without an offset is read
start: 2026-03-02T06:00       # time 0; a point in time is a number counted from here, or a timestamp
due_time: "24:00"             # when a due date without a time of day falls; default: "00:00", as the day begins

calendars:
  - id: two-shifts
    time_zone: Europe/Berlin  # default: the shop's
    shifts:
      - {name: early, days: mon-fri, start: "06:00", end: "14:00", breaks: [["09:00", "09:15"]]}
      - {name: late, days: [mon, tue, wed, thu], start: "14:00", end: "22:00", breaks: [["18:00", "18:30"]]}
    holidays: [2026-04-03, 2026-04-06]                # no shift starts on these days
    overtime: [[2026-03-07T06:00, 2026-03-07T12:00]]  # open, whatever the shifts and holidays say

machines:
  - id: saw
    calendar: two-shifts      # without one, a machine is always open
  - id: mill-1
    groups: [mills]           # times, setups, changeovers and pins may name a group in place of a machine
    calendar: two-shifts
    quality: 0.99             # its yield, from 0 to 1
  - id: mill-2
    groups: [mills]
    quality: 0.95
    breaks: [[240, 270]]      # setup and work pause, and go on afterwards
    unavailable: [[2026-03-03T08:00, 2026-03-03T12:00]]  # no task may overlap this
  - id: cmm
    priority_order: false     # its sequence does not count towards priority_inversions

tool_sets:
  - {id: housing-tools, copies: 2}
  - {id: cover-tools}         # one copy, so one machine at a time
tool_change:
  time: 4
  changers: 1                 # changes that can run at once; default: no limit

changeovers:
  - on: [mills]
    times:                    # from family, to family; 0 where nothing is given
      iron: {aluminium: 25}
      aluminium: {iron: 10}

setup_needs_part: false       # true: a setup cannot begin before the lot has arrived

products:
  - id: housing
    family: iron              # default: the product's id
    operations:
      - id: cut
        time: {saw: 1.5}      # per piece; it also says where the operation can run
        setup: 5              # waived straight after the same operation of the same product
        unreported: true      # nobody reports it: it counts as done, with no alert, once the lot is seen further on
      - id: mill
        time: {mills: 12, mill-1: 10.5}  # a machine's id wins over its group
        setup: {mill-1: 15, mill-2: 20}
        tool_set: housing-tools
        transfer: 3           # the way here from another machine
      - id: measure
        time: {cmm: 2}
        transfer: 5
        inspection: true      # only for orders with `inspect`
  - id: cover
    family: aluminium
    operations:
      - {id: mill, time: {mills: 4.25}, setup: 10, tool_set: cover-tools}

orders:
  - id: W1
    product: housing
    quantity: 60
    max_lots: 3               # it may be cut into this many lots
    lot_multiple: 10          # all but one of them a multiple of this
    due: 2026-03-02T20:00
    inspect: true
    tags: ["E28011700000020F"]  # RFID codes
  - id: W2
    product: cover
    quantity: 25
    release: 30               # no work on it starts before this
    due: 480
    priority: urgent          # normal, high, urgent, or 1, 2, 3
    pin: {mill: mill-2}       # an operation held to a machine or group

objective: [weighted_tardiness, priority_flow, makespan]  # the most important first

ahp:                          # uncomment the rest to weigh measures against each other; the objective then breaks ties
#  measures: [weighted_tardiness, setup, quality]
#  matrix:                    # how many times as important the row's measure is as the column's
#    - [1,   5, 3]
#    - [1/5, 1, 1/2]
#    - [1/3, 2, 1]
