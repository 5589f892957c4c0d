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

volumes:
  redis-data:
