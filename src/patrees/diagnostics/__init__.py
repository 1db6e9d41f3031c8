"""The reasons for which an answer needs care."""

from patrees.diagnostics.answer import Answer, Caution, about_result
from patrees.diagnostics.table import about_table

__all__ = ["Answer", "Caution", "about_result", "about_table"]
