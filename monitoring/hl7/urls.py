from django.urls import path

from monitoring.hl7.views import admin, ward

urlpatterns = [
    path("wards/<uuid:ward>/admissions/", ward.waiting, name="ward-admissions"),
    path("wards/<uuid:ward>/admissions/<uuid:message>/", ward.settle_message, name="ward-admission"),
    path("manage/hl7/", admin.overview, name="hl7"),
    path("manage/hl7/log/", admin.log, name="hl7-log"),
    path("manage/hl7/settings/", admin.feed_settings, name="hl7-settings"),
    path("manage/hl7/places/new/", admin.place, name="hl7-place-new"),
    path("manage/hl7/places/<uuid:place>/", admin.place, name="hl7-place"),
    path("manage/hl7/results/<uuid:ward>/", admin.destination, name="hl7-destination"),
]
