from typing import Any

from django.contrib.auth.hashers import make_password
from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.validators import UniqueValidator

from accounts.models import Scope, Token, User
from accounts.permissions import IsAdmin, IsPerson
from accounts.views import security
from monitoring.alerts import unguarded
from monitoring.web.api.base import (
    AffectedSerializer,
    CheckedSerializer,
    PublicSerializer,
    Reference,
    Resource,
    lookup,
    step,
)
from patients.models import Ward


class UserSerializer(CheckedSerializer):
    username = serializers.CharField(
        max_length=150,
        validators=[
            User.username_validator,
            UniqueValidator(User.objects.all(), "Another user has this username.", "iexact"),
        ],
    )
    wards = Reference(lambda user: Ward.objects.all(), many=True, required=False)

    class Meta:
        model = User
        fields = ["id", "username", "first_name", "last_name", "email", "role", "wards", "is_admin", "totp_required"]
        fields += ["is_active", "last_login", "uses_sso"]
        read_only_fields = ["is_active", "last_login"]


class PasswordLinkSerializer(serializers.Serializer):
    url = serializers.URLField()


class UserFilter(filters.FilterSet):
    username = filters.CharFilter(lookup_expr="iexact")
    ward = filters.UUIDFilter("wards__uuid")

    class Meta:
        model = User
        fields = ["role", "is_admin", "is_active"]


class UserViewSet(
    mixins.ListModelMixin, mixins.RetrieveModelMixin, mixins.CreateModelMixin, mixins.UpdateModelMixin, Resource
):
    """Admins only. A new user has no password until they follow an invitation or a password link."""

    queryset = User.objects.prefetch_related("wards")
    serializer_class = UserSerializer
    permission_classes = [IsAdmin]
    filterset_class = UserFilter

    def perform_create(self, serializer: Any) -> None:
        serializer.save(password=make_password(None))

    @action(detail=False, permission_classes=[IsPerson], pagination_class=None, filterset_class=None)
    def me(self, request: Request) -> Response:
        """Your own account. It needs no admin."""
        return Response(UserSerializer(self.user).data)

    @step(None, UserSerializer)
    def deactivate(self, request: Request, **_: Any) -> Response:
        """End their sessions and sockets, and revoke their tokens."""
        return self._after(User.deactivate)

    @step(None, UserSerializer)
    def reactivate(self, request: Request, **_: Any) -> Response:
        """They can sign in again. Their old sessions and tokens stay ended."""
        return self._after(User.reactivate)

    @step(None, UserSerializer)
    def unlock(self, request: Request, **_: Any) -> Response:
        """End a lock-out."""
        return self._after(lambda user: security.act(request, user, "unlock"))

    @step(None, PasswordLinkSerializer, "password-link")
    def password_link(self, request: Request, **_: Any) -> Response:
        """A link with which to choose a password. It works once, for 24 hours."""
        return Response({"url": security.password_link(request, self.get_object())})

    @step(None, UserSerializer)
    def invite(self, request: Request, **_: Any) -> Response:
        """Email a user who has no password yet a link with which to choose one. It works once, for 14 days."""
        return self._after(lambda user: security.invite(request, user))

    @lookup(AffectedSerializer)
    def affected(self, request: Request, **_: Any) -> Response:
        """Whose alerts reach fewer people if this user is deactivated."""
        return Response({"affected": unguarded.without_user(self.get_object())})

    def _after(self, change: Any) -> Response:
        change(user := self.get_object())
        return Response(UserSerializer(user).data)


class TokenSerializer(PublicSerializer):
    user = Reference()
    scopes = serializers.ListField(child=serializers.ChoiceField(Scope.choices))

    class Meta:
        model = Token
        fields = ["id", "user", "name", "scopes", "created", "expires", "last_used", "revoked"]


@extend_schema(tags=["users"])
class TokenViewSet(mixins.ListModelMixin, Resource):
    """Your API tokens, or for an admin everyone's. They are made on the account page, so no token can make another."""

    queryset = Token.objects.none()
    serializer_class = TokenSerializer
    permission_classes = [IsPerson]

    def get_queryset(self) -> QuerySet[Token]:
        tokens = Token.objects.select_related("user")
        return tokens if getattr(self.user, "is_admin", False) else tokens.filter(user=self.user.pk)

    @step(None, TokenSerializer)
    def revoke(self, request: Request, **_: Any) -> Response:
        """It stops working at once."""
        token = self.get_object()
        token.revoke()
        return Response(TokenSerializer(token).data)
