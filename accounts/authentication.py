from datetime import timedelta

from django.utils import timezone
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from accounts import secrets, throttling
from accounts.models import Scope, Token, User

_NOTE_USE_EVERY = timedelta(minutes=10)
# Only at a sign-in does Bedsite learn that the provider has taken somebody's access away.
_PROVIDER_TRUSTED_FOR = timedelta(days=30)


class BearerAuthentication(BaseAuthentication):
    """The scope is checked here rather than in a permission class, which a view could replace and so forget.

    A view needs `read` or `write`, by the request's method, unless it names another as its `token_scope`.
    """

    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        if (secret := secrets.from_header(request.headers.get("Authorization", ""))) is None:
            return None
        token = Token.objects.select_related("user").filter(digest=secrets.digest(secret)).first()
        if not (token and token.is_valid and token.user.is_active):
            throttling.count("anonymous requests", throttling.address_of(request))
            raise AuthenticationFailed("This token is unknown, expired or revoked.")
        if token.user.uses_sso and (token.user.last_login or token.created) < timezone.now() - _PROVIDER_TRUSTED_FOR:
            raise AuthenticationFailed("This token's user has not signed in for 30 days. It works again once they do.")
        by_method = Scope.READ if request.method in SAFE_METHODS else Scope.WRITE
        needed = getattr((request.parser_context or {}).get("view"), "token_scope", None) or by_method
        if needed not in token.scopes:
            raise PermissionDenied(f"This token does not have the scope '{needed}'.")
        now = timezone.now()
        if not token.last_used or now - token.last_used > _NOTE_USE_EVERY:
            Token.objects.filter(pk=token.pk).update(last_used=now)
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"
