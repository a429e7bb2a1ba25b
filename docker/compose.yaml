# AROUSAL_RT_WEB_TOKEN=<a long random text> docker compose -f docker/compose.yaml up --build
#
# LSL finds streams by multicast, which does not cross Docker's bridge network. So this file scores the
# simulated participant. For a real headset, see "LSL across containers" in docs/deployment.md.
services:
  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    ports:
      - "127.0.0.1:1883:1883"

  arousal-rt:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    platform: linux/amd64
    command: ["run", "sim", "--mqtt", "mqtt://mosquitto:1883", "--web-host", "0.0.0.0", "--web-port", "8765"]
    restart: unless-stopped
    depends_on:
      - mosquitto
    environment:
      AROUSAL_RT_WEB_TOKEN: ${AROUSAL_RT_WEB_TOKEN:?set it to a long random text, which the pages will ask for}
    volumes:
      - recordings:/data
    ports:
      - "127.0.0.1:8765:8765"

volumes:
  recordings:
