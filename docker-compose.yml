# The three secrets come from .env; see docs/operating.md.
services:
  database:
    image: postgres:17
    environment:
      POSTGRES_USER: nextfreq
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets the database up listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, nextfreq]
      interval: 5s
      retries: 12
    restart: unless-stopped

  service:
    build: .
    command: [nextfreq, serve, --host, 0.0.0.0, --port, "8000", --require-tokens]
    environment:
      NEXTFREQ_DATABASE: postgresql://nextfreq@database/nextfreq
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      NEXTFREQ_ADMIN_TOKEN: ${NEXTFREQ_ADMIN_TOKEN:?set it in .env}
      NEXTFREQ_WORKER_TOKEN: ${NEXTFREQ_WORKER_TOKEN:?set it in .env}
    ports:
      - "8000:8000"
    depends_on:
      database:
        condition: service_healthy
    healthcheck: &service-answers
      test:
        - CMD
        - python
        - -c
        - import sys, urllib.request; urllib.request.urlopen(sys.argv[1], timeout=4)
        - http://service:8000/healthz
      interval: 10s
      timeout: 5s
      start_period: 30s
    init: true
    restart: unless-stopped

  worker:
    build: .
    command: [nextfreq, worker, --tag, compose, --function, /solver/resonator.py:solve, --spool, /home/nextfreq/spool]
    environment:
      NEXTFREQ_SERVER: http://service:8000
      NEXTFREQ_TOKEN: ${NEXTFREQ_WORKER_TOKEN:?set it in .env}
    volumes:
      - ./examples:/solver:ro
      - spool:/home/nextfreq/spool
    depends_on:
      service:
        condition: service_healthy
    healthcheck: *service-answers
    init: true
    stop_grace_period: 30s
    restart: unless-stopped

volumes:
  database:
  spool:
