# A simulated flight through a broker, a ground station, a receiver and the dashboard:
#   docker compose up --build      then open http://127.0.0.1:8080
# docs/deployment.md covers real receivers, passwords and TLS.
name: gbas

x-confined: &confined
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-gbas: &gbas
  <<: *confined
  build: .
  volumes: ["data:/data"]

x-checked: &checked
  interval: 10s
  timeout: 45s
  retries: 3
  start_period: 300s  # The first start compiles the kernels.

services:
  broker:
    <<: *confined
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    command: mosquitto -c /config/mosquitto.conf
    volumes: ["./deploy/mosquitto.conf:/config/mosquitto.conf:ro"]
    ports: ["127.0.0.1:${GBAS_MQTT_PORT:-1883}:1883"]
    restart: unless-stopped
    healthcheck:
      <<: *checked
      test: mosquitto_sub -h localhost -p 1883 -t health -E -W 3

  # Writes the receivers' files and their settings, and ends.
  flight:
    <<: *gbas
    command: gbas simulate ${GBAS_SCENARIO:-tenerife-bubbles} --out /data/flight

  receiver:
    <<: *gbas
    command: >-
      gbas run /data/flight/run.toml --service gast-f --service gast-x --speed ${GBAS_SPEED:-1}
      --vdb ${GBAS_BROKER:-mqtt://broker:1883} --broker ${GBAS_BROKER:-mqtt://broker:1883} --out /data/events.jsonl
    depends_on:
      flight: {condition: service_completed_successfully}
      dashboard: {condition: service_healthy}
    healthcheck:
      <<: *checked
      test: python /opt/health.py ${GBAS_BROKER:-mqtt://broker:1883}/gbas/air1/status

  # It starts last, since a broadcast that nobody hears is lost.
  ground:
    <<: *gbas
    command: >-
      gbas ground /data/flight/run.toml --service gast-f --service gast-x --speed ${GBAS_SPEED:-1}
      --broker ${GBAS_BROKER:-mqtt://broker:1883}
    depends_on:
      receiver: {condition: service_healthy}
    healthcheck:
      <<: *checked
      test: python /opt/health.py ${GBAS_BROKER:-mqtt://broker:1883}/gbas/GBAS/vdb

  dashboard:
    <<: *gbas
    command: gbas dashboard --broker ${GBAS_VIEWER_BROKER:-mqtt://broker:1883} --host 0.0.0.0 --port 8080
    ports: ["127.0.0.1:${GBAS_HTTP_PORT:-8080}:8080"]
    restart: unless-stopped
    depends_on:
      broker: {condition: service_healthy}
    healthcheck:
      <<: *checked
      test: python /opt/health.py http://127.0.0.1:8080/health

volumes:
  data:
