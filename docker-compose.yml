# Set POSTGRES_PASSWORD and SFR_API_KEY first, in the environment or in .env.
x-sfr: &sfr
  build: .
  restart: unless-stopped
  stop_grace_period: 35s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-database: &database
  SFR_DATABASE_URL: postgresql://sfr@db/sfr
  # Apart from the URL, so that it may hold any character.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}

# By default, Dask's processes wake every 10 or 20 ms to profile tasks and to time their own event
# loop. That slows a rebuild down, and mostly serves a dashboard that is switched off here.
x-dask: &dask
  DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED: "False"
  DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL: 500ms

services:
  db:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: sfr
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=sfr]
      interval: 2s
      retries: 30

  api:
    <<: *sfr
    command: [sfr, serve, --no-worker, --workers=2]
    environment:
      <<: *database
      SFR_API_KEY: ${SFR_API_KEY:?set SFR_API_KEY}
      SFR_READ_API_KEY: ${SFR_READ_API_KEY:-}
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      db: {condition: service_healthy}

  worker:
    <<: *sfr
    command: [sfr, worker]
    environment:
      <<: *database
      # With --profile dask, set this to tcp://dask-scheduler:8786.
      SFR_DASK_SCHEDULER: ${SFR_DASK_SCHEDULER:-}
    healthcheck: {disable: true}
    depends_on:
      db: {condition: service_healthy}

  # Dask runs any code that it is sent, so its ports are never published.
  dask-scheduler:
    <<: *sfr
    profiles: [dask]
    command: [dask, scheduler, --host=dask-scheduler:8786, --no-dashboard, --dashboard-address=127.0.0.1:0]
    environment: *dask
    healthcheck: {disable: true}

  dask-worker:
    <<: *sfr
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --no-dashboard, --dashboard-address=127.0.0.1:0]
    environment:
      <<: [*database, *dask]
    healthcheck: {disable: true}
    deploy: {replicas: 2}
    depends_on: [dask-scheduler]

volumes:
  database:
