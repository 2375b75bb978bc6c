from bedsite.settings.access import ACCESS_APPS, ACCESS_MIDDLEWARE
from bedsite.settings.api import API_APPS

# Each subject has its own models, migrations, routes, tasks and jobs.
SUBJECT_APPS = [
    "monitoring.manage",
    "monitoring.ward",
    "patients.emergency",
    "patients.notes",
    "patients.observations",
    "devices.faults",
    "devices.gateways",
    "monitoring.alerts",
    "monitoring.outbox",
    "monitoring.exports",
    "monitoring.fhir",
    "monitoring.hl7",
    "monitoring.lists",
    "monitoring.mats",
    "monitoring.nights",
    "monitoring.sso",
    "monitoring.studies",
    "monitoring.uploads",
]

INSTALLED_APPS = [
    "bedsite",
    "accounts",
    "patients",
    "devices",
    "monitoring",
    "monitoring.analysis",
    "monitoring.api",
    *SUBJECT_APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_htmx",
    "csp",
    *ACCESS_APPS,
    *API_APPS,
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "monitoring.web.assets.StaticFilesMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    *ACCESS_MIDDLEWARE,
    "monitoring.web.zones.WardZoneMiddleware",
]

ROOT_URLCONF = "bedsite.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"
USE_I18N = False
