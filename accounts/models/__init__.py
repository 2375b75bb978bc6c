from accounts.models.authenticator import Authenticator
from accounts.models.base import UUIDModel
from accounts.models.browser import Guess, KnownBrowser
from accounts.models.entry import Entry
from accounts.models.grant import SelfGrant
from accounts.models.submission import Submission
from accounts.models.token import Scope, Token
from accounts.models.user import Role, User

__all__ = [
    "Authenticator",
    "Entry",
    "Guess",
    "KnownBrowser",
    "Role",
    "Scope",
    "SelfGrant",
    "Submission",
    "Token",
    "UUIDModel",
    "User",
]
