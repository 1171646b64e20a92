"""A MES that publishes JSON of its own on MQTT."""
