"""MQTT: publishing, subscribing and the embedded broker."""
