"""Why a stream cannot be parsed."""

from vsr.errors import InputError


class StreamError(InputError):
    """The stream cannot be parsed. The message gives the cause, and a reader adds the file."""

    kind = "unreadable"

    def in_file(self, name: object) -> "StreamError":
        """The same error, as a whole line for the user."""
        return type(self)(f"{name}: {self.kind} HEVC stream: {self}")


class DamagedStream(StreamError):
    """The stream breaks the standard."""

    kind = "damaged"


class UnsupportedStream(StreamError):
    """The stream uses a coding tool that this reader lacks."""

    kind = "unsupported"
