"""The error that users are meant to read."""


class InputError(ValueError):
    """A file, parameter or argument is wrong. The message names it and says how to mend it."""
