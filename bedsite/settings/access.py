"""Signing in, sessions, limits and the audit trail. docs/access.md describes them."""

import os

from bedsite.settings.environment import EMBEDDED, env

# The plugin's table is empty. It stays for the migration that takes released keys out of it.
ACCESS_APPS = ["django_otp", "django_otp.plugins.otp_totp"]
ACCESS_MIDDLEWARE = [
    "accounts.audit.requests.AuditMiddleware",
    "accounts.middleware.AccessMiddleware",
    "accounts.repeats.RepeatMiddleware",
]

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
PASSWORD_RESET_TIMEOUT = 24 * 3600
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "/"

TOTP_FOR_ALL = env.bool("BEDSITE_REQUIRE_TOTP", False)

OIDC_ISSUER = env.str("BEDSITE_OIDC_ISSUER", "").strip()
OIDC_CLIENT_ID = env.str("BEDSITE_OIDC_CLIENT_ID", "")
# Read as it is: django-environ takes a value that begins with $ for another variable's name.
OIDC_CLIENT_SECRET = os.environ.get("BEDSITE_OIDC_CLIENT_SECRET", "")
OIDC_SCOPES = env.str("BEDSITE_OIDC_SCOPES", "") or "openid profile email"
OIDC_GROUPS_CLAIM = env.str("BEDSITE_OIDC_GROUPS_CLAIM", "") or "groups"
OIDC_NAME = env.str("BEDSITE_OIDC_NAME", "") or "your hospital account"
# Ward computers are shared. Without it, the provider would sign the next nurse in as the last.
OIDC_PROMPT = env.str("BEDSITE_OIDC_PROMPT", "login")

AUDIT_IDENTIFY_PATIENTS = "patients.audit.identify"
IDLE_SECONDS = env.float("BEDSITE_IDLE_MINUTES", 30) * 60
OUTGOING_HOSTS = [host.strip().lower() for host in env.list("BEDSITE_OUTGOING_HOSTS", default=[]) if host.strip()]

# How many, in how many seconds.
RATE_LIMITS = {
    "requests": (env.int("BEDSITE_REQUESTS_PER_MINUTE", 1200), 60),
    "anonymous requests": (600, 60),
    "uploads": (env.int("BEDSITE_UPLOADS_PER_HOUR", 120), 3600),
    "exports": (120, 3600),
    "password resets": (20, 3600),
}
CACHES = {
    name: {
        "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
        "LOCATION": name,
        "OPTIONS": {"MAX_ENTRIES": 50_000},
    }
    for name in ("default", "audit", "limits")
}

HTTPS = env.bool("BEDSITE_HTTPS", not EMBEDDED)
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = HTTPS
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
SECURE_HSTS_SECONDS = 365 * 86400 if HTTPS else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
CSRF_TRUSTED_ORIGINS = env.list("BEDSITE_TRUSTED_ORIGINS", default=[])
