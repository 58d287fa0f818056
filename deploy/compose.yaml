# A server on PostgreSQL and S3. Put the three secrets in a file .env beside this one, and run: docker compose up
name: rookery

x-s3-credentials: &s3-credentials
  AWS_ACCESS_KEY_ID: rookery
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET:?}

services:
  rookery:
    build: ..
    restart: unless-stopped
    # The server gives the requests under way 25 seconds.
    stop_grace_period: 35s
    ports:
      # For a proxy on this machine that speaks HTTPS.
      - 127.0.0.1:4873:4873
    environment:
      <<: *s3-credentials
      ROOKERY_ADMIN_TOKEN: ${ROOKERY_ADMIN_TOKEN:?}
      ROOKERY_PUBLIC_URL: ${ROOKERY_PUBLIC_URL:-}
      ROOKERY_TRUST_PROXY: ${ROOKERY_TRUST_PROXY:-}
      ROOKERY_UPSTREAM: ${ROOKERY_UPSTREAM:-}
      ROOKERY_DATABASE: postgres://rookery@postgres/rookery
      PGPASSWORD: ${POSTGRES_PASSWORD:?}
      ROOKERY_BLOBS: s3://rookery
      ROOKERY_S3_ENDPOINT: http://s3:8333
    depends_on:
      postgres: { condition: service_healthy }
      bucket: { condition: service_completed_successfully }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: rookery
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - catalog:/var/lib/postgresql/data
    healthcheck:
      # While it makes the database, PostgreSQL listens on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=rookery]
      interval: 2s
      retries: 30

  s3:
    image: &seaweedfs chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command: [server, -dir=/data, -ip=s3, -s3, -master.peers=none]
    environment: *s3-credentials
    volumes:
      - blobs:/data

  bucket:
    image: *seaweedfs
    restart: on-failure
    depends_on: [s3]
    entrypoint:
      - sh
      - -c
      # SeaweedFS otherwise acknowledges a write before it is on the disk.
      - |
        weed shell -master=s3:9333 -filer=s3:8888 <<END
        fs.configure -locationPrefix=/buckets/ -fsync -apply
        s3.bucket.create -name rookery
        END

volumes:
  catalog:
  blobs:
