# Put two secrets into .env, then run `docker compose up`:
#   printf 'RAINSTREAM_TOKEN=%s\nREDIS_PASSWORD=%s\n' $(openssl rand -hex 24) $(openssl rand -hex 24) > .env
services:
  rainstream:
    build:
      context: .
      dockerfile: deploy/Dockerfile
    environment:
      RAINSTREAM_TOKEN: "${RAINSTREAM_TOKEN:?set it in .env, as the top of docker-compose.yml shows}"
      RAINSTREAM_REDIS_URL: "redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379"
      RAINSTREAM_WORKERS: "${RAINSTREAM_WORKERS:-1}"
      RAINSTREAM_ALLOW_HOST: "${RAINSTREAM_ALLOW_HOST:-rainstream}"
    ports:
      - "${RAINSTREAM_PUBLISH:-127.0.0.1:8000}:8000"
    depends_on:
      redis:
        condition: service_healthy
    # The image brings its health check, which asks /readyz.
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    restart: unless-stopped

  redis:
    image: redis:7.4
    command:
      - redis-server
      - /etc/redis/redis.conf
      - --bind
      - 0.0.0.0
      - --dir
      - /data
      - --requirepass
      - "${REDIS_PASSWORD:?set it in .env}"
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD:?set it in .env}"
    volumes:
      - ./deploy/redis.conf:/etc/redis/redis.conf:ro
      - redis-data:/data
    healthcheck:
      # redis-cli also exits with 0 when the answer is an error, as it is while the data load.
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 2s
      timeout: 2s
      start_period: 120s
    read_only: true
    restart: unless-stopped

  # With MQTT_PASSWORD in .env, `docker compose --profile mqtt up` adds a broker and the bridge.
  mosquitto:
    profiles: [mqtt]
    image: eclipse-mosquitto:2.0
    user: mosquitto
    # Compose would ask for a required variable even without the profile, so the shell checks it.
    command:
      - sh
      - -ec
      - |
        test -n "$$MQTT_PASSWORD" || { echo "set MQTT_PASSWORD in .env" >&2; exit 1; }
        rm -f /tmp/passwords
        mosquitto_passwd -b -c /tmp/passwords rainstream "$$MQTT_PASSWORD"
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    environment:
      MQTT_PASSWORD: "${MQTT_PASSWORD:-}"
    ports:
      - "${MQTT_PUBLISH:-127.0.0.1:1883}:1883"
    volumes:
      - ./deploy/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto-data:/mosquitto/data
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped

  bridge:
    profiles: [mqtt]
    build:
      context: .
      dockerfile: deploy/Dockerfile
    command: [bridge, mqtt]
    environment:
      RAINSTREAM_URL: http://rainstream:8000
      RAINSTREAM_TOKEN: "${RAINSTREAM_TOKEN:?set it in .env}"
      RAINSTREAM_MQTT_BROKER: mqtt://mosquitto:1883
      RAINSTREAM_MQTT_TOPIC: "${MQTT_TOPIC:-#}"
      RAINSTREAM_MQTT_USERNAME: rainstream
      RAINSTREAM_MQTT_PASSWORD: "${MQTT_PASSWORD:-}"
    depends_on: [rainstream, mosquitto]
    healthcheck:
      disable: true # The image's check is for the service.
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    restart: unless-stopped

volumes:
  redis-data:
  mosquitto-data:
