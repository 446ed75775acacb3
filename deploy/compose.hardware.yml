# Real receivers on serial ports, in place of the simulated flight. Edit hardware.toml, then:
#   GBAS_ROVER_DEVICE=/dev/ttyACM0 GBAS_GROUND_DEVICE=/dev/ttyACM1 \
#   docker compose -f docker-compose.yml -f deploy/compose.hardware.yml up --build
x-serial: &serial
  group_add: ["${GBAS_SERIAL_GROUP:-20}"]  # The number of the group that owns the device: dialout on Debian.
  volumes: ["./deploy/hardware.toml:/config/hardware.toml:ro"]
  restart: unless-stopped

services:
  flight:
    command: ["true"]

  receiver:
    <<: *serial
    devices: ["${GBAS_ROVER_DEVICE:?name the serial port of the rover}:/dev/rover"]
    command: >-
      gbas run /config/hardware.toml
      --vdb ${GBAS_BROKER:-mqtt://broker:1883} --broker ${GBAS_BROKER:-mqtt://broker:1883}

  ground:
    <<: *serial
    devices: ["${GBAS_GROUND_DEVICE:?name the serial port of the reference receiver}:/dev/ground"]
    command: gbas ground /config/hardware.toml --broker ${GBAS_BROKER:-mqtt://broker:1883}
