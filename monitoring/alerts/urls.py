from django.urls import include, path
from rest_framework.routers import SimpleRouter

from monitoring.alerts.api.alerts import AlertViewSet
from monitoring.alerts.api.care import CareViewSet
from monitoring.alerts.views import acting, alerts, managing, patients, wards

router = SimpleRouter(use_regex_path=False)
router.register("alerts", AlertViewSet, "api-alert")
router.register("care", CareViewSet, "api-care")

_PATIENT = "patients/<uuid:patient>/alerts"
_WARD = "wards/<uuid:ward>"

urlpatterns = [
    path("api/v1/", include(router.urls)),
    path("alerts/<uuid:alert>/", alerts.alert, name="alert"),
    *(
        path(f"alerts/<uuid:alert>/{action}/", acting.work, {"action": action}, name=f"alert-{action}")
        for action in ("acknowledge", "snooze", "unsnooze", "resolve", "comment")
    ),
    path(f"{_PATIENT}/", alerts.of_patient, name="patient-alerts"),
    path(f"{_PATIENT}/settings/", patients.settings, name="care"),
    path(f"{_PATIENT}/limits/", patients.override, name="override"),
    path(f"{_PATIENT}/limits/end/", acting.end_override, name="override-end"),
    path(f"{_PATIENT}/suspend/<slug:kind>/", acting.change_care, {"action": "suspend"}, name="care-suspend"),
    path(f"{_PATIENT}/resume/<slug:kind>/", acting.change_care, {"action": "resume"}, name="care-resume"),
    path(f"{_PATIENT}/turned/", acting.change_care, {"action": "turned"}, name="care-turned"),
    path(f"{_WARD}/alerts/", alerts.of_ward, name="ward-alerts"),
    path(f"{_WARD}/alerts/limits/", wards.limits, name="ward-limits"),
    path(f"{_WARD}/alerts/limits/<slug:band>/", wards.band_limits, name="band-limits"),
    path(f"{_WARD}/alerts/statistics/", wards.statistics, name="alert-statistics"),
    path(f"{_WARD}/shift/", wards.shift, name="shift"),
    path("manage/alerting/", managing.overview, name="alerting"),
    path("manage/alerting/defaults/", managing.site_policy, name="escalation-defaults"),
    path("manage/alerting/<uuid:ward>/policy/", managing.policy, name="escalation-policy"),
    path("manage/alerting/<uuid:ward>/test/", managing.last_test, name="test-alert"),
    path("manage/alerting/<uuid:ward>/test/send/", managing.send_test, name="test-alert-send"),
    path("manage/alerting/channels/<uuid:channel>/remove/", managing.remove_channel, name="channel-remove"),
]
