"""Which of a broker's refusals pass, and which are final. The numbers are the reason codes of MQTT 5, section 2.4."""

import ssl

NO_MATCHING_SUBSCRIBERS = 0x10
UNSUPPORTED_VERSION = 0x84
SESSION_TAKEN_OVER = 0x8E
RETAIN_NOT_SUPPORTED = 0x9A
QOS_NOT_SUPPORTED = 0x9B

# These speak of the broker's state, and not of what it was sent.
PASSING = frozenset(
    {
        0x88,  # server unavailable
        0x89,  # server busy
        0x8B,  # server shutting down
        0x8D,  # keep alive timeout
        0x91,  # packet identifier in use
        0x96,  # message rate too high
        0x97,  # quota exceeded
        0x98,  # administrative action
        0x9C,  # use another server, for now
        0x9F,  # connection rate exceeded
        0xA0,  # maximum connect time
    }
)


class RefusedError(ConnectionError):
    """To try again will not help, until somebody changes something."""


class VersionRefusedError(ConnectionError):
    """The broker may not have this version of MQTT: it said so, or hung up without a word."""


class TooLargeError(ValueError):
    """The packet would exceed the broker's Maximum Packet Size."""


def error_for(code: int, text: str) -> ConnectionError:
    return ConnectionError(text) if code in PASSING else RefusedError(text)


def is_final(error: Exception) -> bool:
    """Of an error in connecting. A network that fails in the middle of a TLS handshake is not."""
    if isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError | ssl.SSLSyscallError):
        return False
    return isinstance(error, RefusedError | ssl.SSLError | ValueError)
