"""The errors that a user can act on. The command prints them without a traceback."""


class EsmarketError(Exception):
    """Base of every error whose message is meant for the user."""


class CaseError(EsmarketError):
    """A case cannot be read, or its data is impossible."""


class SettingError(EsmarketError):
    """A setting is unknown or impossible."""


class SolveError(EsmarketError):
    """No solution was found: the case is infeasible, or time ran out."""


class AuditError(EsmarketError):
    """A solution breaks the physics or misreports a cost."""


class PluginError(EsmarketError):
    """A user's perspective, block or spillage policy is broken."""
