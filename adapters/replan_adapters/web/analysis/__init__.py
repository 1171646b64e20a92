"""The analysis page."""

from replan_adapters.web.analysis.routes import router

__all__ = ["router"]
