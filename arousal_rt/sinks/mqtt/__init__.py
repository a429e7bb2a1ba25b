"""MQTT: the embedded broker, and the connection to an external one."""
