"""Faults found inside one table. `reading.read_file` adds the file's name and decides what follows."""


class UnreadableError(Exception):
    """The file is meant as data, but cannot be read safely. The message gives the cause and the way out."""


class NotDataError(UnreadableError):
    """The file holds no data of the kind wanted. It is skipped if other files do."""


class UndecidedError(UnreadableError):
    """The file leaves a question open that an option settles, and that other files of the run may."""


class IrregularError(Exception):
    """A text file that was read in place has more than rows further down. It is read again with care."""


class EmptyError(NotDataError):
    """The file has no rows."""
