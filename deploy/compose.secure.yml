# Passwords and TLS:
#   sh deploy/make-secrets.sh
#   docker compose --env-file deploy/secrets/env -f docker-compose.yml -f deploy/compose.secure.yml up --build
x-writer: &writer
  volumes: ["./deploy/secrets/ca.crt:/secrets/ca.crt:ro"]
  environment:
    SSL_CERT_FILE: /secrets/ca.crt
    GBAS_MQTT_PASSWORD: ${GBAS_PASSWORD:?run deploy/make-secrets.sh, and add --env-file deploy/secrets/env}

services:
  broker:
    user: ${GBAS_BROKER_USER}
    command: mosquitto -c /config/mosquitto-secure.conf
    volumes:
      - ./deploy/mosquitto-secure.conf:/config/mosquitto-secure.conf:ro
      - ./deploy/secrets:/secrets:ro
    ports: ["127.0.0.1:${GBAS_MQTTS_PORT:-8883}:8883"]
    environment:
      VIEWER_PASSWORD: ${GBAS_VIEWER_PASSWORD}
    healthcheck:
      test: mosquitto_sub -h localhost -p 8883 --cafile /secrets/ca.crt -u viewer -P "$$VIEWER_PASSWORD" -t gbas/health -E -W 3

  receiver: *writer
  ground: *writer

  dashboard:
    <<: *writer
    environment:
      SSL_CERT_FILE: /secrets/ca.crt
      GBAS_MQTT_PASSWORD: ${GBAS_VIEWER_PASSWORD}
