from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from monitoring.alerts import workflow
from monitoring.alerts.access import alerts_for
from monitoring.alerts.kinds import Priority
from monitoring.alerts.models import Alert, Step
from monitoring.web.api.base import Resource, step


class StepSerializer(serializers.ModelSerializer):
    by = serializers.CharField(allow_null=True, help_text="Null where Bedsite itself acted.")

    class Meta:
        model = Step
        fields = ["time", "action", "by", "text"]
        ref_name = "AlertStep"


class AlertSerializer(serializers.ModelSerializer):
    """An alert about a whole ward has no bed and no patient. `cleared` is when its condition ended."""

    id = serializers.UUIDField(source="uuid")
    ward = serializers.UUIDField(source="ward.uuid")
    bed = serializers.UUIDField(source="bed.uuid", allow_null=True)
    patient = serializers.UUIDField(source="patient.uuid", allow_null=True)
    technical = serializers.BooleanField()
    experimental = serializers.BooleanField()
    acknowledged_by = serializers.CharField(allow_null=True)
    resolved_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Alert
        fields = [
            *("id", "ward", "bed", "patient", "kind", "priority", "status", "technical", "experimental"),
            *("detail", "value", "onset", "raised", "cleared", "acknowledged", "acknowledged_by", "snoozed_until"),
            *("resolved", "resolved_by", "outcome", "revision"),
        ]


class AlertHistorySerializer(AlertSerializer):
    steps = StepSerializer(many=True)

    class Meta(AlertSerializer.Meta):
        fields = [*AlertSerializer.Meta.fields, "steps"]


class AcknowledgementSerializer(serializers.Serializer):
    priority = serializers.ChoiceField(
        [(level.value, level.capitalize()) for level in Priority],
        required=False,
        help_text="The priority that the person saw. If the alert has risen since, the request is refused.",
    )
    revision = serializers.IntegerField(
        required=False,
        min_value=0,
        help_text="The alert's `revision` that the person saw. If it has become worse since, the request is refused. "
        "With neither this nor `priority`, a snooze or resolve is refused for a minute after the alert becomes worse.",
    )


class SnoozeSerializer(AcknowledgementSerializer):
    minutes = serializers.IntegerField(min_value=1, help_text="At most 5 at high priority, 30 at medium, 240 at low.")


class AlertCommentSerializer(serializers.Serializer):
    text = serializers.CharField(max_length=workflow.LONGEST_COMMENT)


class ResolutionSerializer(AcknowledgementSerializer):
    outcome = serializers.ChoiceField([outcome.value for outcome in Alert.PEOPLES_OUTCOMES])
    text = serializers.CharField(max_length=workflow.LONGEST_COMMENT, allow_blank=True, default="")


class AlertFilter(filters.FilterSet):
    ward = filters.UUIDFilter("ward__uuid")
    bed = filters.UUIDFilter("bed__uuid")
    patient = filters.UUIDFilter("patient__uuid")
    unresolved = filters.BooleanFilter("resolved", "isnull")
    since = filters.IsoDateTimeFilter("raised", "gte")

    class Meta:
        model = Alert
        fields = ["kind", "priority", "status"]


class AlertViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Alerts, the newest first, and the steps that work them to a close."""

    queryset = Alert.objects.none()
    filterset_class = AlertFilter

    def get_queryset(self) -> QuerySet[Alert]:
        return alerts_for(self.request.user).select_related("ward", "bed", "patient", "acknowledged_by", "resolved_by")

    def get_serializer_class(self) -> type[AlertSerializer]:
        return AlertSerializer if self.action == "list" else AlertHistorySerializer

    @step(AcknowledgementSerializer, AlertHistorySerializer)
    def acknowledge(self, request: Request, **_: Any) -> Response:
        return self._take(workflow.acknowledge, AcknowledgementSerializer)

    @step(SnoozeSerializer, AlertHistorySerializer)
    def snooze(self, request: Request, **_: Any) -> Response:
        return self._take(workflow.snooze, SnoozeSerializer)

    @step(None, AlertHistorySerializer)
    def unsnooze(self, request: Request, **_: Any) -> Response:
        return self._take(workflow.unsnooze, serializers.Serializer)

    @step(AlertCommentSerializer, AlertHistorySerializer)
    def comment(self, request: Request, **_: Any) -> Response:
        return self._take(workflow.comment, AlertCommentSerializer)

    @step(ResolutionSerializer, AlertHistorySerializer)
    def resolve(self, request: Request, **_: Any) -> Response:
        return self._take(workflow.resolve, ResolutionSerializer)

    def _take(self, act: Any, serializer: type[serializers.Serializer]) -> Response:
        alert, given = self.get_object(), self.given(serializer)
        if act in (workflow.snooze, workflow.resolve) and not given.keys() & {"priority", "revision"}:
            given["revision"] = workflow.presumed_revision(alert)
        act(alert, self.user, **given)
        return Response(AlertHistorySerializer(alert).data)
