# Set POSTGRES_PASSWORD, BEDSITE_SECRET_KEY and BEDSITE_ALLOWED_HOSTS in .env beside this file.
# COMPOSE_PROFILES=gateway,hl7 there starts those too. Outside a clone, set BEDSITE_SOURCE to one, or to its git URL.
# The web server is published on loopback only: put nginx.conf in front of it.
name: bedsite

x-bedsite: &bedsite
  build: { context: "${BEDSITE_SOURCE:-..}", dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgresql://bedsite:${POSTGRES_PASSWORD:?}@postgresql/bedsite
    REDIS_URL: redis://redis/0
    BEDSITE_BACKUP_DIR: /backups
    # The proxy reaches the container from Docker's bridge, not from 127.0.0.1.
    FORWARDED_ALLOW_IPS: "*"
  volumes:
    - data:/data
    - backups:/backups
    # For the certificates that settings name, such as BEDSITE_HL7_CERT.
    - /etc/bedsite-certificates:/etc/bedsite-certificates:ro
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  migrate:
    <<: *bedsite
    command: migrate
    restart: "no"
    depends_on:
      postgresql: { condition: service_healthy }
  web:
    <<: *bedsite
    command: serve --host 0.0.0.0
    ports: ["127.0.0.1:8000:8000"]
  live:
    <<: *bedsite
    command: worker live
  background:
    <<: *bedsite
    command: worker background
  scheduler:
    <<: *bedsite
    command: scheduler
  # It needs BEDSITE_MQTT_URL, or BEDSITE_SHAKE_LISTEN=0.0.0.0:8888, or both.
  gateway:
    <<: *bedsite
    profiles: [gateway]
    command: gateway
    ports: ["${BEDSITE_PUBLISH_ON:-127.0.0.1}:8888:8888/udp"]
  # It needs BEDSITE_HL7_ALLOW. Both are published on loopback until BEDSITE_PUBLISH_ON names another address.
  hl7:
    <<: *bedsite
    profiles: [hl7]
    command: hl7 --host 0.0.0.0 --port 2575
    ports: ["${BEDSITE_PUBLISH_ON:-127.0.0.1}:2575:2575"]
  postgresql:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: bedsite
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgresql:/var/lib/postgresql/data]
    healthcheck: { test: pg_isready -h 127.0.0.1 -U bedsite, interval: 2s, retries: 30 }
  redis:
    image: redis:7
    restart: unless-stopped
    command: ["--save", ""]

volumes:
  backups:
  data:
  postgresql:
