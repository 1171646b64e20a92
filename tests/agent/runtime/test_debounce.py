from replan_agent.runtime.debounce import Debouncer


def repairs(arrivals, *, immediate, takes=0.005):
    """When repairs begin, with the loop looking every millisecond."""
    debouncer, begun, waiting = Debouncer(), [], list(arrivals)
    for now in (step / 1000 for step in range(round(1000 * arrivals[-1]) + 2000)):
        while waiting and waiting[0] <= now:
            debouncer.trigger(waiting.pop(0))
        if debouncer.first is not None and not debouncer.wait(now, immediate):
            begun.append(now)
            debouncer.repaired(now, now + takes)
    return begun


def test_a_lone_trigger_is_answered_at_once():
    assert repairs([0.5, 1.0], immediate=False) == [0.5, 1.0]


def test_a_burst_costs_one_repair_at_each_end():
    assert len(repairs([step / 1000 for step in range(200)], immediate=True)) == 2


def test_an_endless_burst_is_still_answered():
    assert 35 <= len(repairs([step / 100 for step in range(1000)], immediate=True)) <= 45


def test_a_stream_of_ordinary_orders_is_paced_but_pressing_triggers_are_not():
    stream = [step / 20 for step in range(200)]
    assert len(repairs(stream, immediate=False)) <= 47
    assert len(repairs(stream, immediate=True)) == 200


def test_intake_gets_its_share_of_the_time_while_messages_queue():
    debouncer = Debouncer()
    debouncer.repaired(0.9, 1.0)
    debouncer.trigger(1.05)
    assert debouncer.wait(1.1, immediate=True) == 0
    debouncer.fall_behind()
    assert round(debouncer.wait(1.1, immediate=True), 6) == 0.2


def test_a_backlog_holds_a_repair_back_for_longer_but_only_while_it_stands():
    debouncer = Debouncer()
    debouncer.repaired(0.9, 1.0)
    debouncer.trigger(1.05)
    debouncer.has_backlog = True
    assert (round(debouncer.wait(1.5, immediate=True), 6), debouncer.wait(1.71, immediate=True)) == (0.2, 0)
    debouncer.has_backlog = False
    assert debouncer.wait(1.5, immediate=True) == 0
