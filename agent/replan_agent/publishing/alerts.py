"""What needs a person. Each condition is announced once when it arises and once when it clears."""

from replan_agent.floor.state import Floor
from replan_agent.planning.plan_alerts import plan_alerts
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.publishing.messages import Alert, span_text
from replan_solver.messages import Text

Raised = dict[tuple[str, str], Text]
"""The message of each standing alert, by kind and subject."""

LATE, BLOCKED = "order.late", "order.blocked"


def review(floor: Floor, published: PublishedPlan, raised: Raised) -> list[Alert]:
    """Bring `raised` up to date, and return what changed."""
    timeline, tolerance = floor.timeline(), floor.tolerance()
    fresh = {
        (kind, subject): notice[0] for kind, notices in floor.notices.items() for subject, notice in notices.items()
    }
    fresh |= {
        (BLOCKED, order): Text("order.blocked", order=order, cause=why) for order, why in published.blocked.items()
    }
    fresh |= plan_alerts(floor, published)
    for order, by in published.late.items():
        # It is raised past the tolerance but cleared only when on time, so an order on the edge stays quiet.
        if (LATE, order) in raised:
            fresh[LATE, order] = raised[LATE, order]
        elif by > tolerance:
            fresh[LATE, order] = Text("order.late", order=order, span=span_text(timeline.seconds(by)))

    # What is wrong on the floor may grow while its alert stands; why an order is blocked is on the plan.
    newly_raised = [
        key for key, message in fresh.items() if key not in raised or (message != raised[key] and key[0] != BLOCKED)
    ]
    alerts = [Alert(*key, fresh[key], True) for key in newly_raised]
    for kind, subject in [key for key in raised if key not in fresh]:
        if message := _clearance(floor, published, kind, subject, raised[kind, subject]):
            alerts.append(Alert(kind, subject, message, False))
            del raised[kind, subject]
    raised.update({(alert.kind, alert.subject): alert.message for alert in alerts if alert.raised})
    return alerts


def _clearance(floor: Floor, published: PublishedPlan, kind: str, subject: str, message: Text) -> Text | None:
    if kind not in (LATE, BLOCKED):
        return Text("cleared.alert", message=message)
    order = floor.orders.get(subject)
    if order is None or order.cancelled or order.closed_at is not None:
        return Text(
            "cleared.order_gone" if order is None else "cleared.order_cancelled" if order.cancelled else "order.done",
            order=subject,
        )
    if order.paused or subject in published.blocked:
        # Nothing says that it is any less late or blocked than before.
        return None
    return Text("cleared.on_time" if kind == LATE else "cleared.unblocked", order=subject)
