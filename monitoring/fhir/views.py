import logging
from importlib.metadata import version
from typing import Any, cast

from django.http import HttpRequest
from django.urls import reverse
from rest_framework import exceptions
from rest_framework.parsers import FormParser
from rest_framework.permissions import AllowAny
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView, exception_handler

from accounts.models import Scope, User
from monitoring.fhir import resources, search
from monitoring.fhir.catalogue import TYPES

logger = logging.getLogger(__name__)

_ISSUES = {400: "invalid", 401: "login", 403: "forbidden", 404: "not-found", 429: "throttled", 500: "exception"}
_STATEMENT_DATE = "2026-12-21"


class _FhirJson(JSONRenderer):
    media_type = "application/fhir+json"


class _FhirView(APIView):
    renderer_classes = [_FhirJson]
    parser_classes = [FormParser]
    token_scope = Scope.FHIR
    # FHIR describes itself in its CapabilityStatement.
    schema = None
    metadata_class = None

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        wanted = request.query_params.get("_format") or request.headers.get("Accept") or "json"
        if not force and "json" not in wanted and "*" not in wanted:
            raise exceptions.NotAcceptable("Only JSON is served: ask for application/fhir+json.")
        return _FhirJson(), _FhirJson.media_type

    def get_exception_handler(self) -> Any:
        return _as_outcome


def _as_outcome(error: Exception, context: dict[str, Any]) -> Response:
    if (response := exception_handler(error, context)) is None:
        logger.error("A FHIR request failed", exc_info=error)
        response = Response({"detail": "The server failed. Its log has the details."}, status=500)
    response.data = resources.outcome(_ISSUES.get(response.status_code, "not-supported"), str(response.data["detail"]))
    return response


def _base(request: HttpRequest) -> str:
    return request.build_absolute_uri(reverse("fhir-base"))


class Capabilities(_FhirView):
    authentication_classes = []
    permission_classes = [AllowAny]

    def get(self, request: Request) -> Response:
        served = [
            {
                "type": name,
                **({"supportedProfile": kind.profiles} if kind.profiles else {}),
                "interaction": [{"code": "read"}, {"code": "search-type"}],
                "searchParam": [{"name": key, "type": parameter.type} for key, parameter in kind.parameters.items()],
            }
            for name, kind in TYPES.items()
        ]
        security = {"description": "Send `Authorization: Bearer TOKEN`, with a clinician's token of the scope `fhir`."}
        statement = {
            "resourceType": "CapabilityStatement",
            "status": "active",
            "date": _STATEMENT_DATE,
            "kind": "instance",
            "software": {"name": "Bedsite", "version": version("bedsite")},
            "implementation": {
                "description": "Bedsite, which is not a certified medical device",
                "url": _base(request),
            },
            "fhirVersion": "4.0.1",
            "format": ["json", _FhirJson.media_type],
            "rest": [{"mode": "server", "security": security, "resource": served}],
        }
        return Response(statement)


class Read(_FhirView):
    def get(self, request: Request, type: str, id: str) -> Response:
        if resource := search.read(type, id, cast(User, request.user)):
            return Response(resource)
        raise exceptions.NotFound(f"No {type} with this id is open to you.")


class Search(_FhirView):
    def get(self, request: Request, type: str) -> Response:
        pairs = [*request.query_params.lists(), *(request.POST.lists() if request.method == "POST" else [])]
        query = [(key, value) for key, values in pairs for value in values]
        found = search.Search(type, query, lenient="handling=lenient" in request.headers.get("Prefer", ""))
        return Response(found.bundle(cast(User, request.user), _base(request)))


class PostedSearch(Search):
    """Keeps what was searched for out of the address, and so out of a proxy's log."""

    post = Search.get


class Unknown(Capabilities):
    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        raise exceptions.NotFound(f"Only read and search are served, for {', '.join(TYPES)}.")
