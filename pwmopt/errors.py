"""The errors that users see. Their messages are complete, so none needs a traceback."""


class PwmoptError(Exception):
    """Base of every error that pwmopt raises on purpose."""


class InputError(PwmoptError):
    """An argument, config or table file cannot be used. Commands exit with 2."""


class ResultError(PwmoptError):
    """A result is not acceptable or could not be written. Commands exit with 1."""
