"""The reasons for which an answer needs care."""

from patrees.diagnostics.answer import Answer, about_result
from patrees.diagnostics.table import about_table

__all__ = ["Answer", "about_result", "about_table"]
