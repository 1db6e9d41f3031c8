"""The reasons for which an answer needs care."""

from patrees.inference.cautions.answer import Answer, Caution, about_result
from patrees.inference.cautions.table import about_table

__all__ = ["Answer", "Caution", "about_result", "about_table"]
