"""The database, the task queues and the channel layer, embedded or in production."""

import secrets
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured

from bedsite.settings.environment import DATA_DIR, EMBEDDED, env


def _verified(url: str) -> str:
    """Celery checks no certificate unless the URL asks it to, and older Redis clients check no host name."""
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    given = dict(parse_qsl(parts.query))
    # Celery also takes the constants' names, which the other clients do not.
    level = given.pop("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if level not in {"required", "optional", "none"}:
        raise ImproperlyConfigured("ssl_cert_reqs, in a rediss:// URL, must be required or none")
    options = {"ssl_cert_reqs": level, "ssl_check_hostname": str(level != "none").lower()} | given
    return parts._replace(query=urlencode(options)).geturl()


REDIS_URL = _verified(env.str("REDIS_URL", ""))
ANALYSIS_SHARDS = env.int("BEDSITE_SHARDS", 4)
# 0 keeps them for ever.
KEEP_RAW_DAYS = env.int("BEDSITE_KEEP_RAW_DAYS", 0)
KEEP_READINGS_DAYS = env.int("BEDSITE_KEEP_READINGS_DAYS", 0)
if ANALYSIS_SHARDS < 1 or min(KEEP_RAW_DAYS, KEEP_READINGS_DAYS) < 0:
    raise ImproperlyConfigured("BEDSITE_SHARDS must be at least 1, and the days to keep data at least 0")

DATABASES: dict[str, Any]
CHANNEL_LAYERS: dict[str, Any]

if EMBEDDED:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_DIR / "bedsite.sqlite3",
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 20,
                # FULL, because an acknowledgement promises that the packet survives a power cut.
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
            },
        }
    }
    CHANNEL_LAYERS = {"default": {"BACKEND": "channels.layers.InMemoryChannelLayer"}}
    CELERY_BROKER_URL = "memory://localhost"
else:
    DATABASES = {"default": env.db_url("DATABASE_URL")}
    if "postgresql" not in DATABASES["default"].get("ENGINE", ""):
        raise ImproperlyConfigured("DATABASE_URL must name a PostgreSQL database: postgresql://USER@HOST/NAME")
    DATABASES["default"]["CONN_HEALTH_CHECKS"] = True
    DATABASES["default"].setdefault("OPTIONS", {})["pool"] = {
        "min_size": 1,
        "max_size": env.int("BEDSITE_DATABASE_POOL", 20),
        "timeout": 5,
        # The pool backs off exponentially until this is up, which would otherwise delay recovery by minutes.
        "reconnect_timeout": 4,
    }
    # By this a restore tells that another process is using the database.
    DATABASES["default"]["OPTIONS"].setdefault("application_name", f"bedsite process {secrets.token_hex(4)}")
    # Pub/sub has no group expiry, no channel capacity and no idle time-out: each is a way to lose a ward's updates.
    CHANNEL_LAYERS = {
        "default": {
            "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
            "CONFIG": {
                "hosts": [{"address": REDIS_URL, "socket_connect_timeout": 2}],
                "prefix": f"bedsite.{DATABASES['default']['NAME']}",
            },
        }
    }
    CELERY_BROKER_URL = _verified(env.str("CELERY_BROKER_URL", "")) or REDIS_URL
    # Celery prefers the variable CELERY_BROKER_URL to the setting, but prefers these to both.
    CELERY_BROKER_READ_URL = CELERY_BROKER_WRITE_URL = CELERY_BROKER_URL

CELERY_TASK_DEFAULT_QUEUE = "background"
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_CONSUMER = "bedsite.consumer:Consumer"
# A sender that waits for the broker tries again every half second.
CELERY_BROKER_TRANSPORT_OPTIONS = {"interval_start": 0.5, "interval_step": 0, "interval_max": 0.5}
