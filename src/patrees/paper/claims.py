"""Every claim of the paper."""

from typing import Any

import pandas as pd

from patrees.paper.paq_claims import PAQ_CLAIMS
from patrees.paper.part_claims import PART_CLAIMS

CLAIMS = (*PART_CLAIMS, *PAQ_CLAIMS)


def judged_claims(evidence: pd.DataFrame) -> list[dict[str, Any]]:
    return [claim.judge(evidence) for claim in CLAIMS]
