"""The real worlds: Python functions, standard input and output, and MQTT."""
