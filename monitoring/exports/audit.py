"""The admins' search of the audit trail, as a page, as CSV and in the API."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from uuid import UUID

import django_filters as filters
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Count, Q, QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe
from rest_framework import mixins, serializers, viewsets

from accounts.audit.requests import actor_of
from accounts.models import Entry
from accounts.permissions import IsAdmin, SignedInRequest, for_admins
from monitoring.web.api.paging import NewestFirst
from monitoring.web.spreadsheet import csv_lines
from monitoring.web.streaming import Download
from patients.models import Patient

_PER_PAGE = 100
_COLUMNS = ["time", "username", "user", "action", "patient", "emergency", "channel", "route", "path", "address"]
_COLUMNS += ["token", "detail", "self_granted", "kind", "subject", "subject_id", "field", "old", "new"]
_DAYS = [MinValueValidator(date(2000, 1, 1)), MaxValueValidator(date(2200, 1, 1))]


class EntryFilter(filters.FilterSet):
    patient = filters.CharFilter(label="Record number or patient id", method="of_patient")
    username = filters.CharFilter(label="Done by (username)", lookup_expr="iexact")
    subject = filters.CharFilter(label="Done to (user, ward or device)", method="about", max_length=200)
    kind = filters.ChoiceFilter(label="Change to", choices=Entry.Kind.choices, empty_label="Anything")
    action = filters.ChoiceFilter(label="Action", choices=Entry.Action.choices, empty_label="Any")
    channel = filters.ChoiceFilter(label="Through", choices=Entry.Channel.choices, empty_label="Any")
    since = filters.DateFilter(label="From", method="on_days", validators=_DAYS)
    until = filters.DateFilter(label="To", method="on_days", validators=_DAYS)
    emergency = filters.BooleanFilter(label="Emergency access only", method="flagged", widget=forms.CheckboxInput)
    self_granted = filters.BooleanFilter(label="Self-granted access only", method="flagged", widget=forms.CheckboxInput)

    def of_patient(self, entries: QuerySet[Entry], name: str, text: str) -> QuerySet[Entry]:
        ids = list(Patient.objects.filter(record_number__iexact=text).values_list("uuid", flat=True))
        with suppress(ValueError):
            ids.append(UUID(text))
        return entries.filter(patient__in=ids)

    def about(self, entries: QuerySet[Entry], name: str, text: str) -> QuerySet[Entry]:
        """An id, or part of a name. A ward's name also finds who joined and left it."""
        with suppress(ValueError):
            return entries.filter(subject_id=UUID(text))
        # By id too, so that a new name does not hide what was done under the old one.
        renamed = Entry.objects.filter(subject__icontains=text).values("subject_id")
        in_values = Q(old__icontains=text) | Q(new__icontains=text)
        return entries.filter(Q(subject__icontains=text) | Q(subject_id__in=renamed) | in_values)

    def on_days(self, entries: QuerySet[Entry], name: str, day: date) -> QuerySet[Entry]:
        midnight = timezone.make_aware(datetime.combine(day, datetime.min.time()))
        return (
            entries.filter(time__gte=midnight) if name == "since" else entries.filter(time__lt=midnight + timedelta(1))
        )

    def flagged(self, entries: QuerySet[Entry], name: str, only: bool) -> QuerySet[Entry]:
        return entries.filter(**{name: True}) if only else entries


@for_admins
@require_safe
def search(request: SignedInRequest) -> HttpResponseBase:
    chosen = EntryFilter(request.GET, Entry.objects.order_by("-pk"))
    entries = chosen.qs if chosen.is_valid() else Entry.objects.none()
    if "csv" in request.GET and chosen.is_valid():
        actor_of(request).record(Entry.Action.EXPORTED, detail="The audit trail")
        return Download(csv_lines(_COLUMNS, _rows(entries)), "audit.csv", "text/csv; charset=utf-8")
    # By position, since counting years of entries would take longer than showing these.
    if (before := request.GET.get("before", "")).isdecimal() and len(before) < 18:
        entries = entries.filter(pk__lt=int(before))
    found = list(entries[: _PER_PAGE + 1])
    patients = Patient.objects.filter(uuid__in={entry.patient for entry in found})
    numbers = dict(patients.values_list("uuid", "record_number"))
    context = {
        "form": chosen.form,
        "entries": [(entry, numbers.get(entry.patient)) for entry in found[:_PER_PAGE]],
        "older": found[_PER_PAGE - 1].pk if len(found) > _PER_PAGE else None,
        "flagged": _flagged_this_week(),
    }
    return render(request, "exports/audit.html", context)


def _flagged_this_week() -> dict[str, int]:
    readmitted = Q(action=Entry.Action.READMITTED) & ~Q(channel=Entry.Channel.SYSTEM)
    return Entry.objects.filter(time__gt=timezone.now() - timedelta(7)).aggregate(
        emergencies=Count("pk", filter=Q(action=Entry.Action.EMERGENCY_ACCESS)),
        grants=Count("pk", filter=Q(self_granted=True, patient=None)),
        records=Count("patient", filter=Q(self_granted=True), distinct=True),
        readmissions=Count("pk", filter=readmitted),
    )


def _rows(entries: QuerySet[Entry]) -> Iterator[list[object]]:
    remaining = entries
    while batch := list(remaining.values_list("pk", *_COLUMNS)[:2000]):
        yield from ([time.isoformat(), *rest] for _, time, *rest in batch)
        remaining = entries.filter(pk__lt=batch[-1][0])


class AuditEntrySerializer(serializers.ModelSerializer):
    class Meta:
        model = Entry
        fields = _COLUMNS


class AuditViewSet(mixins.ListModelMixin, viewsets.GenericViewSet):
    """The audit trail, newest first. Admins only."""

    queryset = Entry.objects.all()
    serializer_class = AuditEntrySerializer
    permission_classes = [IsAdmin]
    filterset_class = EntryFilter
    pagination_class = NewestFirst
