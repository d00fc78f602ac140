"""What a pack's readings mean over time."""

from .observer import Insight
from .quantities import capacity, remaining_capacity
from .report import Drift, Joint, Report

__all__ = ["Drift", "Insight", "Joint", "Report", "capacity", "remaining_capacity"]
