"""Where an MQTT broker is, and the names of the topics."""

from urllib.parse import quote as percent_encode
from urllib.parse import urlsplit

from dispatcher.model.errors import refusal


class Endpoint:
    """SCHEME://HOST[:PORT][/PATH], with an `s` after the scheme for TLS."""

    def __init__(self, url: str, scheme: str, path_means: str) -> None:
        if "@" in url:
            cause = "give credentials in DISPATCHER_MQTT_USERNAME and DISPATCHER_MQTT_PASSWORD, not in the address"
            raise refusal("", cause)
        try:
            parts = urlsplit(url)
            self.secure, self.host = parts.scheme == f"{scheme}s", parts.hostname or ""
            usual_port = 8883 if self.secure else 1883
            self.port = usual_port if parts.port is None else parts.port
        except ValueError as error:
            raise refusal(url, str(error)) from None
        self.url, self.path = url, parts.path.strip("/")
        if parts.scheme not in (scheme, f"{scheme}s") or not (self.host and self.port) or set(url) & set("+#?$"):
            raise refusal(url, f"expected {scheme}://HOST:PORT or {scheme}s://HOST:PORT, and perhaps {path_means}")


class Address(Endpoint):
    def __init__(self, url: str) -> None:
        super().__init__(url, "mqtt", "a /PREFIX for the topics")
        prefix = self.path or "dispatcher"
        self.run, self.status, self.reports = (f"{prefix}/{each}" for each in ("run", "status", "reports"))
        self.answers = f"{prefix}/answers"
        self._commands = f"{prefix}/commands"

    def commands(self, agent: str | None) -> str:
        """An agent's name stays one level of the topic, whatever it holds."""
        return self._commands if agent is None else f"{self._commands}/{percent_encode(agent, safe='')}"
