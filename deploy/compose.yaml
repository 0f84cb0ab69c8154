# export SWEEPJOIN_TOKEN=$(openssl rand -hex 24) NATS_TOKEN=$(openssl rand -hex 24) DATA=/your/data
# docker compose -f deploy/compose.yaml up --build --scale worker=4
# It needs Compose 2.23.1 or later. THREADS and MEMORY size each worker, and STORE what JetStream may hold.
name: sweepjoin

x-server: &server
  build: { context: .., dockerfile: deploy/Dockerfile }
  depends_on: [nats]
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:7480/healthz').then(({ ok }) => process.exit(+!ok))"]

x-environment: &environment
  SWEEPJOIN_TOKEN: ${SWEEPJOIN_TOKEN:?set it to a long secret}
  SWEEPJOIN_NATS: nats://${NATS_TOKEN:?set it to another}@nats:4222
  SWEEPJOIN_HTTP: 0.0.0.0:7480

services:
  nats:
    image: nats:2.10
    command: [--addr, 0.0.0.0, --config, /etc/nats/nats.conf, --auth, "${NATS_TOKEN}"]
    configs: [{ source: nats, target: /etc/nats/nats.conf }]
    volumes: [store:/store]
    restart: unless-stopped

  coordinator:
    <<: *server
    command: [coordinator, --listen, 0.0.0.0:7400]
    environment: *environment
    ports: [127.0.0.1:7400:7400, 127.0.0.1:7480:7480]

  worker:
    <<: *server
    # Each copy is reached by the name of its own container, which only a shell can fill in.
    entrypoint: [sh, -c]
    command: ['exec node /app/dist/cli/main.js worker --listen 0.0.0.0:7401 --advertise "$$HOSTNAME"']
    environment:
      <<: *environment
      SWEEPJOIN_COORDINATOR: coordinator:7400
      SWEEPJOIN_DATA_ROOT: /data
      SWEEPJOIN_THREADS: ${THREADS:-2}
      TMPDIR: /spill
    mem_limit: ${MEMORY:-4g}
    # What does not fit in memory goes to /spill. A volume with no name is each copy's own.
    volumes: ["${DATA:-../examples}:/data:ro", /spill]
    deploy: { replicas: 2 }

configs:
  nats:
    # Without max_file_store, nats-server takes its limit from the room that is free when it starts.
    content: |
      jetstream { store_dir: "/store", max_file_store: ${STORE:-20GB} }

volumes:
  store:
