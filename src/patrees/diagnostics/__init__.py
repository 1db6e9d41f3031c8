"""The reasons for which an answer needs care."""

from patrees.diagnostics.answer import Answer, AnswerChecks
from patrees.diagnostics.table import about_table

__all__ = ["Answer", "AnswerChecks", "about_table"]
