"""Where an MQTT broker is, and the names of the topics."""

from urllib.parse import quote as percent_encode
from urllib.parse import urlsplit

from dispatcher.model.errors import refusal


class Address:
    """mqtt://HOST[:PORT][/PREFIX], or mqtts:// for TLS."""

    def __init__(self, url: str) -> None:
        if "@" in url:
            cause = "give credentials in DISPATCHER_MQTT_USERNAME and DISPATCHER_MQTT_PASSWORD, not in the address"
            raise refusal("", cause)
        try:
            parts = urlsplit(url)
            self.secure, self.host = parts.scheme == "mqtts", parts.hostname or ""
            usual_port = 8883 if self.secure else 1883
            self.port = usual_port if parts.port is None else parts.port
        except ValueError as error:
            raise refusal(url, str(error)) from None
        self.url, prefix = url, parts.path.strip("/") or "dispatcher"
        if parts.scheme not in ("mqtt", "mqtts") or not (self.host and self.port) or set(url) & set("+#?$"):
            raise refusal(url, "expected mqtt://HOST:PORT or mqtts://HOST:PORT, and perhaps a /PREFIX for the topics")
        self.run, self.status, self.reports = (f"{prefix}/{each}" for each in ("run", "status", "reports"))
        self.answers = f"{prefix}/answers"
        self._commands = f"{prefix}/commands"

    def commands(self, agent: str | None) -> str:
        """An agent's name stays one level of the topic, whatever it holds."""
        return self._commands if agent is None else f"{self._commands}/{percent_encode(agent, safe='')}"
