from tests.support.mosquitto import broker, stopped_broker  # noqa: F401 (fixtures)
