"""Where an MQTT broker is, and the names of the topics."""

from ipaddress import ip_address
from urllib.parse import quote as percent_encode
from urllib.parse import urlsplit

from dispatcher.model.errors import refusal


class Endpoint:
    """SCHEME://HOST[:PORT][/PATH], with an `s` after the scheme for TLS."""

    def __init__(self, url: str, scheme: str, path_means: str) -> None:
        if "@" in url or "?" in url:  # either may be a login, so the address is not shown
            cause = "give credentials in DISPATCHER_MQTT_USERNAME and DISPATCHER_MQTT_PASSWORD"
            raise refusal("", f"a broker's address may hold no '@' or '?': {cause}")
        try:
            parts = urlsplit(url)
            self.secure, self.host = parts.scheme == f"{scheme}s", parts.hostname or ""
            usual_port = 8883 if self.secure else 1883
            self.port = usual_port if parts.port is None else parts.port
        except ValueError:  # what stands for the port may be a password that lost its host
            raise refusal("", "a broker's address has a malformed host, or a port that is not 1 to 65535") from None
        self.url, self.path = url, parts.path.strip("/")
        if parts.scheme not in (scheme, f"{scheme}s") or not (self.host and self.port) or set(url) & set("+#$"):
            raise refusal(url, f"expected {scheme}://HOST:PORT or {scheme}s://HOST:PORT, and perhaps {path_means}")

    @property
    def broker(self) -> str:
        """The same for every address of one broker, whatever is spoken over it."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.secure else 'mqtt'}://{host}:{self.port}"

    @property
    def is_on_this_machine(self) -> bool:
        try:
            return self.host == "localhost" or ip_address(self.host).is_loopback
        except ValueError:
            return False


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
