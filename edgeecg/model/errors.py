"""The one error that users are meant to see."""


class EdgeEcgError(Exception):
    """A failure whose message names the cause and the remedy, fit to show without a traceback."""


def explanation(error: Exception) -> str:
    """Any failure in a line. One that we did not foresee is named by its type."""
    return str(error) if isinstance(error, EdgeEcgError) else f"{type(error).__name__}: {error}"
