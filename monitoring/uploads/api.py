from typing import Any, cast

from django.db import transaction
from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import User
from accounts.throttling import count_upload
from monitoring.uploads import charts, tasks
from monitoring.uploads.access import uploads_for, visible_duplicate
from monitoring.uploads.models import Upload, validate_file
from patients.access import patients_for
from patients.models import Patient

_UNDERSTOOD = ("format", "rate_hz", "shape", "channels", "available", "time_column", "notes")


class UploadSettingsSerializer(serializers.ModelSerializer):
    start = serializers.DateTimeField(source="stated_start", required=False, allow_null=True, write_only=True)
    channels = serializers.ListField(child=serializers.CharField(max_length=100), max_length=16, required=False)

    class Meta:
        model = Upload
        fields = ["start", *Upload.READ_WITH]


class NewUploadSerializer(UploadSettingsSerializer):
    patient = serializers.UUIDField()
    file = serializers.FileField(max_length=255, validators=[validate_file])
    preview = serializers.BooleanField(default=False, help_text="Wait to be checked, even if nothing is in doubt.")

    class Meta(UploadSettingsSerializer.Meta):
        fields = ["patient", "file", "preview", *UploadSettingsSerializer.Meta.fields]

    def validate_patient(self, value: Any) -> Patient:
        if patient := patients_for(self.context["request"].user).filter(uuid=value).first():
            return patient
        raise serializers.ValidationError("There is no such patient on your wards.")


class UploadSerializer(serializers.ModelSerializer):
    id = serializers.UUIDField(source="uuid")
    patient = serializers.UUIDField(source="patient.uuid")
    run = serializers.UUIDField(source="run.uuid", allow_null=True)
    shown = serializers.BooleanField(source="run.shown", default=False, help_text="It is on the patient's charts.")
    start = serializers.SerializerMethodField()
    understood = serializers.SerializerMethodField()
    warnings = serializers.ListField(child=serializers.CharField(), help_text="Why the results may be wrong.")

    class Meta:
        model = Upload
        fields = ["id", "patient", "name", "size", "created", "status", "progress", "problem", "question", "understood"]
        fields += ["start", "seconds", "run", "shown", "warnings", "withdrawn", "reason", *Upload.READ_WITH]

    def get_start(self, upload: Upload) -> str | None:
        return upload.start.isoformat() if upload.is_dated else None

    def get_understood(self, upload: Upload) -> dict[str, Any] | None:
        return {key: upload.preview[key] for key in _UNDERSTOOD} if upload.preview else None


class UploadDetailSerializer(UploadSerializer):
    repeated = serializers.SerializerMethodField(help_text="The same recording has been uploaded before.")
    repeats = serializers.SerializerMethodField(help_text="That upload, if it is on your wards.")
    result = serializers.SerializerMethodField()

    class Meta(UploadSerializer.Meta):
        fields = [*UploadSerializer.Meta.fields, "repeated", "repeats", "result"]

    def get_repeated(self, upload: Upload) -> bool:
        return upload.duplicate() is not None

    def get_repeats(self, upload: Upload) -> str | None:
        duplicate = visible_duplicate(upload, self.context["request"].user)
        return str(duplicate.uuid) if duplicate else None

    def get_result(self, upload: Upload) -> dict[str, Any] | None:
        return charts.figures(upload.run) if upload.run and upload.status == Upload.Status.DONE else None


class UploadConfirmationSerializer(serializers.Serializer):
    repeat = serializers.BooleanField(default=False, help_text="Analyse it although it was uploaded before.")


class UploadWithdrawalSerializer(serializers.Serializer):
    reason = serializers.CharField(max_length=200)


class UploadFilter(filters.FilterSet):
    patient = filters.UUIDFilter("patient__uuid")
    status = filters.ChoiceFilter(choices=Upload.Status.choices)


class UploadViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, viewsets.GenericViewSet):
    """Recordings uploaded for patients. Work on one goes on in the background: poll it until `check` or `done`."""

    lookup_field = "uuid"
    filterset_class = UploadFilter

    def get_queryset(self) -> QuerySet[Upload]:
        return uploads_for(self.request.user)

    def get_serializer_class(self) -> type[serializers.ModelSerializer]:
        return UploadSerializer if self.action == "list" else UploadDetailSerializer

    @extend_schema(request={"multipart/form-data": NewUploadSerializer}, responses={201: UploadDetailSerializer})
    def create(self, request: Request) -> Response:
        """Upload a recording. It is analysed at once unless something about it must be asked."""
        count_upload(request)
        fields = self._given(NewUploadSerializer)
        upload = Upload.receive(unattended=not fields.pop("preview"), uploaded_by=request.user, **fields)
        return self._answer(upload, status.HTTP_201_CREATED)

    @extend_schema(request=UploadSettingsSerializer)
    def partial_update(self, request: Request, uuid: str) -> Response:
        """Correct how a waiting upload is read."""
        upload: Upload = self.get_object()
        with transaction.atomic():
            upload.correct(**self._given(UploadSettingsSerializer, partial=True))
            upload.continue_if_unattended()
        return self._answer(upload)

    @extend_schema(request=UploadConfirmationSerializer)
    @action(detail=True, methods=["post"])
    def analyse(self, request: Request, uuid: str) -> Response:
        """Analyse a waiting upload as it is now understood."""
        upload: Upload = self.get_object()
        upload.confirm(although_repeated=self._given(UploadConfirmationSerializer)["repeat"])
        return self._answer(upload)

    @extend_schema(request=UploadWithdrawalSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, uuid: str) -> Response:
        """Delete the file and all that was found in it."""
        upload: Upload = self.get_object()
        upload.withdraw(cast(User, request.user), self._given(UploadWithdrawalSerializer)["reason"])
        return self._answer(upload)

    def _given(self, serializer: type[serializers.Serializer], *, partial: bool = False) -> dict[str, Any]:
        given = serializer(data=self.request.data, partial=partial, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)

    def _answer(self, upload: Upload, code: int = status.HTTP_200_OK) -> Response:
        tasks.wake(upload)
        return Response(self.get_serializer(upload).data, code)
