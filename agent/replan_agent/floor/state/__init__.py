"""What is known about the floor. Plain data, which is stored whole as a snapshot."""

from replan_agent.floor.state.floor import Floor, timeline_from
from replan_agent.floor.state.machine import MachineState
from replan_agent.floor.state.material import ExpectedReceipt, MaterialState, Movement
from replan_agent.floor.state.operator import Absence, OperatorState
from replan_agent.floor.state.order import EarlyEvent, Filed, Lock, OrderState, Withdrawal
from replan_agent.floor.state.tool import Outage, ToolState

__all__ = [
    "Absence",
    "EarlyEvent",
    "ExpectedReceipt",
    "Filed",
    "Floor",
    "Lock",
    "MachineState",
    "MaterialState",
    "Movement",
    "OperatorState",
    "OrderState",
    "Outage",
    "ToolState",
    "Withdrawal",
    "timeline_from",
]
