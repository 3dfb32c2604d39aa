"""Credentials and certificates. They come from the environment, so that they reach no trace.

The variables form sets, DISPATCHER_MQTT_... and DISPATCHER_MQTT_NAME_..., and each set is for one broker.
"""

import os
import re
import ssl
from collections.abc import Iterable
from dataclasses import dataclass

from dispatcher.model.errors import InputError, refusal
from dispatcher.worlds.mqtt.address import Endpoint

_UNNAMED = "DISPATCHER_MQTT_"
_VARIABLE = re.compile(rf"({_UNNAMED}(?:\w+_)?)(?:BROKER|USERNAME|PASSWORD|CA|CERT|KEY|X509_STRICT)")
_STRICT_ONLY = range(78, 95)  # OpenSSL's codes for the faults of form that VERIFY_X509_STRICT looks for


@dataclass(frozen=True)
class Settings:
    """One set of variables, or none."""

    prefix: str | None = None

    def get(self, name: str) -> str | None:
        return (self.prefix and os.environ.get(self.prefix + name)) or None

    @property
    def has_login(self) -> bool:
        return bool(self.get("USERNAME") or self.get("PASSWORD"))

    def tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.get("CA"))
            if certificate := self.get("CERT"):
                context.load_cert_chain(certificate, self.get("KEY"))
        except OSError as error:
            cause = f"a file named by {self.prefix}CA, _CERT or _KEY cannot be used: {error.strerror or error}"
            raise refusal("", cause) from None
        if self.get("X509_STRICT") == "0":
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        return context

    def advice(self, error: Exception, context: ssl.SSLContext | None) -> str:
        """What to add to the text of an error in connecting."""
        if self.prefix is None:
            return f" ({_UNNAMED}BROKER names another broker, so the login and the certificates were not used)"
        is_strict = context and context.verify_flags & ssl.VERIFY_X509_STRICT
        if is_strict and isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _STRICT_ONLY:
            return (
                ". Python 3.13 and later check the form of certificates strictly: issue them again with what is"
                f" missing, or set {self.prefix}X509_STRICT=0 to check them as Python 3.12 does"
            )
        return ""


def settings_for(endpoint: Endpoint) -> Settings:
    """The set that names this broker, or else the unnamed one if that names none."""
    if stated := _by_broker().get(endpoint.broker):
        return stated
    settings = Settings(_UNNAMED)
    if settings.get("BROKER"):
        return Settings()
    is_meant_for_tls = settings.get("CA") or settings.get("CERT")
    if settings.has_login and not endpoint.secure and (is_meant_for_tls or not endpoint.is_on_this_machine):
        cause = f"the login in {_UNNAMED}USERNAME and _PASSWORD would go to it unencrypted"
        raise refusal(endpoint.url, f"{cause}. Use TLS, or allow that with {_UNNAMED}BROKER={endpoint.broker}")
    return settings


def check_brokers(endpoints: Iterable[Endpoint]) -> None:
    """For those of one run, before any is connected."""
    brokers = sorted({each.broker for each in endpoints})
    settings = Settings(_UNNAMED)
    if brokers[1:] and (settings.has_login or settings.get("CERT")) and not settings.get("BROKER"):
        cause = f"the run has {len(brokers)} brokers, and {_UNNAMED}USERNAME, _PASSWORD or _CERT may be for any of them"
        raise refusal("", f"{cause}: set {_UNNAMED}BROKER to {' or '.join(brokers)}")


def _by_broker() -> dict[str, Settings]:
    prefixes = {found[1] for name, value in os.environ.items() if value and (found := _VARIABLE.fullmatch(name))}
    sets: dict[str, Settings] = {}
    for settings in map(Settings, sorted(prefixes)):
        variable = f"{settings.prefix}BROKER"
        if url := settings.get("BROKER"):
            try:
                broker = Endpoint(url, "vda5050" if url.lower().startswith("vda") else "mqtt", "a /PATH").broker
            except InputError as error:  # the value stays out of it, as a password may have been put there
                raise refusal(variable, error.problems[0].cause) from None
            if (first := sets.setdefault(broker, settings)) is not settings:
                raise refusal(variable, f"names the same broker as {first.prefix}BROKER, and a broker has one login")
        elif settings.prefix != _UNNAMED:
            raise refusal(variable, f"is not set, so {settings.prefix}... is for no broker: give it the address")
    return sets
