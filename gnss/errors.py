"""The error that users can mend."""


class InputError(Exception):
    """Unusable input or wrong usage. The message names the file, the place and the cause, and needs no traceback."""
