"""The pages of machines and operators."""

from replan_adapters.web.operators.routes import router

__all__ = ["router"]
