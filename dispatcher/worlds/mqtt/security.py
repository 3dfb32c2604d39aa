"""Credentials and certificates. They come from the environment, so that they reach no trace."""

import os
import ssl

from dispatcher.model.errors import refusal

_STRICT_ONLY = range(78, 95)  # OpenSSL's codes for the faults of form that VERIFY_X509_STRICT looks for


def credentials() -> tuple[str | None, str | None]:
    return _setting("USERNAME"), _setting("PASSWORD")


def tls_context() -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=_setting("CA"))
        if certificate := _setting("CERT"):
            context.load_cert_chain(certificate, _setting("KEY"))
    except OSError as error:
        cause = f"a file named by DISPATCHER_MQTT_CA, _CERT or _KEY cannot be used: {error.strerror or error}"
        raise refusal("", cause) from None
    if _setting("X509_STRICT") == "0":
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def advice(error: Exception, context: ssl.SSLContext | None) -> str:
    """What to add to the text of an error in connecting."""
    is_strict = context and context.verify_flags & ssl.VERIFY_X509_STRICT
    if is_strict and isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _STRICT_ONLY:
        return (
            ". Python 3.13 and later check the form of certificates strictly: issue them again with what is missing,"
            " or set DISPATCHER_MQTT_X509_STRICT=0 to check them as Python 3.12 does"
        )
    return ""


def _setting(name: str) -> str | None:
    return os.environ.get(f"DISPATCHER_MQTT_{name}") or None
