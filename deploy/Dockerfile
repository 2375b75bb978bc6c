FROM python:3.11-slim-bookworm
RUN apt-get update && apt-get install -y --no-install-recommends postgresql-client && rm -rf /var/lib/apt/lists/*
# By name, so that no .env, key or backup that lies in the clone can reach the image.
WORKDIR /source
COPY pyproject.toml requirements.txt README.md ./
COPY accounts accounts
COPY analytics analytics
COPY bedsite bedsite
COPY devices devices
COPY monitoring monitoring
COPY patients patients
COPY templates templates
COPY deploy/*.service deploy/bedsite.target deploy/bedsite.env deploy/nginx.conf deploy/compose.yaml deploy/Dockerfile* deploy/
RUN pip install --no-cache-dir --constraint /source/requirements.txt "/source[wfdb,miniseed]" \
    && python -P -m analytics.warm_up \
    && useradd --system bedsite && install -d -o bedsite -m 700 /data /backups
WORKDIR /
USER bedsite
ENV BEDSITE_DATA_DIR=/data
ENTRYPOINT ["bedsite"]
