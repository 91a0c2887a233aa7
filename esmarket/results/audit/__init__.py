"""An independent check of a solution against its case.

The audit states the physics and the costs a second time, and shares no code with the model or
the solver, so that a fault in either shows as a disagreement.
"""

from esmarket.results.audit.auditor import Auditor, audit

__all__ = ["Auditor", "audit"]
