"""RFID readers that publish on MQTT."""
