from django.urls import path

from monitoring.lists import codes, views
from monitoring.lists.kinds import KINDS

urlpatterns = [
    *(path(f"manage/import/{noun}/", views.import_list, {"noun": noun}, name=f"import-{noun}") for noun in KINDS),
    *(path(f"manage/import/{noun}.csv", views.example, {"noun": noun}, name=f"example-{noun}") for noun in KINDS),
    path("manage/devices/codes/", codes.enrolment_codes, name="enrolment-codes"),
]
