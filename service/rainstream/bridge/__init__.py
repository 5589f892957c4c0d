"""From an MQTT broker to the service: broker → payloads → mapping → timeline → lanes. It is not public."""
