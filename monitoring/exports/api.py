from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from accounts.models import Scope
from monitoring.exports.downloads import KINDS, ExportForm
from monitoring.web.streaming import Download
from patients.access import patients_for


class ExportView(APIView):
    """Download part or all of a patient's record. It is streamed, so it may be of any length."""

    token_scope = Scope.EXPORT

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        # Whatever kind of file the client accepts, an error is still JSON.
        return super().perform_content_negotiation(request, force=True)

    @extend_schema(
        operation_id="patients_export",
        tags=["patients"],
        parameters=[
            OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=list(KINDS)),
            OpenApiParameter("start", OpenApiTypes.DATETIME),
            OpenApiParameter("end", OpenApiTypes.DATETIME),
            OpenApiParameter("device", OpenApiTypes.UUID, description="For a signal. By default, the primary sensor."),
            OpenApiParameter("compact", bool, description="For a signal: leave its gaps out, as EDF+D."),
            OpenApiParameter("deidentified", bool),
        ],
        responses={(200, media): bytes for media in ("text/csv", "application/octet-stream", "application/zip")},
    )
    def get(self, request: Request, id: UUID, kind: str) -> Download:
        patient = get_object_or_404(patients_for(request.user), uuid=id)
        # A mistyped `deidentified` must not give a file with the patient's name in it.
        if unknown := request.query_params.keys() - ExportForm.base_fields.keys():
            raise ValidationError(dict.fromkeys(unknown, "There is no such parameter."))
        form = ExportForm({**request.query_params.dict(), "kind": kind}, patient, request.user)  # type: ignore[arg-type]
        if not form.is_valid():
            raise ValidationError(form.errors.as_data())
        return form.download()
