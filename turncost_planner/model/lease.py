"""How long a word from our nodes that the payload is on holds, in flight and when a bag is read afterwards."""

# Seconds for which one message on `payload` or `payload_state` counts. It is also the QoS deadline of our publishers.
LEASE = 0.25
