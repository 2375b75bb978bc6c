"""A list adds users and brings them up to date. An empty cell changes nothing, and nobody is ever removed."""

import re
from collections import Counter, defaultdict
from typing import Any

from django.core.exceptions import ValidationError
from django.forms.models import model_to_dict

from accounts import invitations
from accounts.models import Role, User
from analytics.readers.tables import plain
from monitoring.alerts import unguarded
from monitoring.lists.beds import WARD_HEADINGS
from monitoring.lists.names import Index, as_typed, folded
from monitoring.lists.planning import Importer, Outcome, Step, checked
from monitoring.lists.sheets import Column, Layout, Row
from monitoring.manage.users import UserForm
from patients.models import Ward

_ROLE_WORDS = {
    Role.NURSE.value: "nurse, rn, registered nurse, staff nurse, charge nurse",
    Role.DOCTOR.value: "doctor, dr, md, physician, consultant, registrar",
    Role.DISPLAY.value: "display, wall display",
    "": "none",
}
_ROLES = {plain(word): role for role, words in _ROLE_WORDS.items() for word in words.split(",")}
_ADMIN_WORDS = {"admin", "administrator"}
_YES_OR_NO = dict.fromkeys(["yes", "y", "true", "1", "x"], True) | dict.fromkeys(["no", "n", "false", "0"], False)
_ACCESS = {"role", "is_admin", "wards"}
_LABELS = {"first_name": "first name", "last_name": "last name", "is_admin": "admin"}


class Users(Importer):
    noun = "users"
    layout = Layout(
        titles=["users", "user", "userlist", "staff", "stafflist"],
        columns=[
            Column(
                "username",
                "What they sign in with. If it is empty, their email address is used.",
                "user, login, login name, logon name, user id, account, samaccountname",
            ),
            Column("first_name", "Such as Ada.", "given name, given names, forename, forenames, first"),
            Column("last_name", "Such as Okafor.", "family name, surname, last"),
            Column("email", "Their invitation and escalated alerts go here.", "email address, work email, mail"),
            Column(
                "role", "One of nurse, doctor, display or none.", "clinical role, job, job title, position, profession"
            ),
            Column("wards", "With semicolons between, or one row for each.", f"ward, units, {WARD_HEADINGS}"),
            Column("admin", "yes or no.", "is admin, administrator"),
            Column(
                "name", "In place of first_name and last_name.", "full name, display name, staff name, employee name"
            ),
        ],
        needed=[["username", "email"]],
        example=[
            ["a.okafor", "Ada", "Okafor", "a.okafor@example.org", "nurse", "Birch", "no"],
            ["j.meier", "Jonas", "Meier", "j.meier@example.org", "doctor", "Birch; Cedar", "no"],
            ["birch-wall", "", "", "", "display", "Birch", "no"],
        ],
    )

    def prepare(self) -> None:
        users = list(User.objects.prefetch_related("wards"))
        self._users = Index(((user.username, user) for user in users), folded)
        self._owners = {user.email.casefold(): user.username for user in users if user.email}
        self._rows_of: dict[str, list[Row]] = defaultdict(list)
        for row in self.rows:
            self._rows_of[folded(_username(row))].append(row)
        self._invited = 0
        self._not_invited: Counter[str] = Counter()

    def step(self, row: Row) -> Step:
        if not (username := as_typed(_username(row))):
            raise ValidationError("Give a username or an email address.")
        first, *others = self._rows_of[folded(_username(row))]
        if row is not first:
            if differing := [name for name in row.cells if name != "wards" and not _agree(row, first, name)]:
                raise ValidationError(f"Row {first.number} already has {username}, with another {differing[0]}.")
            self._wards(row.cells["wards"])
            return Step(Outcome.UNCHANGED, f"{username}: the wards are added to those of row {first.number}.")
        given = _details(row)
        if wards := self._wards(row.cells["wards"]) | self._wards_of_others(others):
            given["wards"] = wards
        there = self._users.find(username) or self._found_by_email(row)
        return self._known(there, given) if there else self._new(given | {"username": username})

    def notes(self) -> list[str]:
        notes = [f"Invitations by email: {self._invited}."] if self._invited else []
        return notes + [f"Not invited: {count}. {why}" for why, count in self._not_invited.items()]

    def _found_by_email(self, row: Row) -> User | None:
        owner = not row.cells["username"] and self._owners.get(_email(row).casefold())
        return self._users.find(owner) if owner else None

    def _wards(self, cell: str) -> set[Ward]:
        found = set()
        # A ward's own name may hold a comma or a slash.
        for part in filter(None, map(str.strip, re.split(r"[;|]", cell))):
            names = [part] if self.places.wards.find(part) else filter(None, map(str.strip, re.split(r"[,/]", part)))
            found |= set(map(self.places.ward, names))
        return found

    def _wards_of_others(self, rows: list[Row]) -> set[Ward]:
        try:
            return {ward for row in rows for ward in self._wards(row.cells["wards"])}
        except ValidationError:
            return set()  # The row at fault is named when its turn comes.

    def _new(self, given: dict[str, Any]) -> Step:
        if given.keys() == {"username"}:
            raise ValidationError(f"The row holds only “{given['username']}”. Give a role, or remove the row.")
        form = checked(UserForm(_form_data(given)))
        user, wards = form.instance, given.get("wards", set())
        self._claim_email(user)
        user.set_unusable_password()
        invite = self._will_invite(user)
        warnings = ["They will be an admin."] if user.is_admin else []
        if user.role and not wards:
            warnings.append("They have no ward, so will see no patients.")
        elif not user.role and not user.is_admin:
            warnings.append("They have no role, so will see no patients.")
        facts = [user.get_full_name(), user.email, user.role, _shown(wards) if wards else ""]
        text = f"{user.username}: {', '.join(filter(None, facts)) or 'no details'}."
        return Step(Outcome.NEW, text, lambda: self._store(form, invite), warnings)

    def _known(self, user: User, given: dict[str, Any]) -> Step:
        if not user.is_active:
            return Step(Outcome.UNCHANGED, f"{user.username}.", warnings=["The account is deactivated, and stays so."])
        before = _values(user)
        if given.get("email", "").casefold() == user.email.casefold():
            given.pop("email", None)
        changes = {name: value for name, value in given.items() if value != before[name]}
        if user.uses_sso and changes:
            warning = "They use single sign-on, which sets their details and access, so this row is passed over."
            return Step(Outcome.UNCHANGED, f"{user.username}.", warnings=[warning])
        if not changes:
            return Step(Outcome.UNCHANGED, f"{user.username}.")
        self._refuse_harm(user, changes)
        after = _changed(user, changes).instance
        if "email" in changes:
            self._claim_email(after)
        invite = "email" in changes and not user.last_login and not user.has_usable_password()
        invite = invite and self._will_invite(after)
        words = [
            f"{_LABELS.get(name, name)} from {_shown(before[name])} to {_shown(changes[name])}" for name in changes
        ]
        warnings = ["They will be an admin."] if changes.get("is_admin") else []
        text = f"{user.username}: {'; '.join(words)}."
        return Step(Outcome.CHANGED, text, lambda: self._store(_changed(user, changes), invite), warnings)

    def _refuse_harm(self, user: User, changes: dict[str, Any]) -> None:
        """These need the user's own page, where the admin sees one person and is asked first."""
        if user.email and "email" in changes and user.get_full_name() and changes.keys() & {"first_name", "last_name"}:
            raise ValidationError(
                f"{user.username} is {user} ({user.email}), who may be someone else. "
                "Choose another username, or change theirs on their page."
            )
        if self.request and user == self.request.user and changes.keys() & _ACCESS:
            raise ValidationError("This row would change your own access. Do that on your own page under Users.")
        if changes.get("is_admin") is False:
            raise ValidationError(f"{user.username} is an admin, and a list never takes that away. Use their page.")
        after = _values(user) | changes
        if changes.keys() & _ACCESS and (left := unguarded.without_user(user, after["role"], after["wards"])):
            raise ValidationError([*left, "Make this change on their page."])

    def _claim_email(self, user: User) -> None:
        if user.email and (owner := self._owners.setdefault(user.email.casefold(), user.username)) != user.username:
            raise ValidationError(f"{user.email} is already the address of {owner}.")

    def _will_invite(self, user: User) -> bool:
        if not self.invite or user.is_display:
            return False
        if why := invitations.obstacle(user, self.request):
            self._not_invited[why] += 1
        else:
            self._invited += 1
        return not why

    def _store(self, form: UserForm, invite: bool) -> None:
        form.store()
        if invite:
            invitations.invite(form.instance, self.request)


def _username(row: Row) -> str:
    return row.cells["username"] or _email(row).lower()


def _email(row: Row) -> str:
    """As a mail program copies it, too: "Ada Okafor <ada@example.org>"."""
    named = re.fullmatch(r"[^<>@]*<([^<>]+)>", row.cells["email"])
    return (named[1] if named else row.cells["email"]).removeprefix("mailto:")


def _agree(row: Row, first: Row, name: str) -> bool:
    return folded(row.cells[name]) in {"", folded(first.cells[name])}


def _details(row: Row) -> dict[str, Any]:
    """The values of the cells that are filled in, but for the username and the wards."""
    cells = row.cells
    first, last = cells["first_name"], cells["last_name"]
    if first or last:
        # Beside one of these, a column called "name" holds the other.
        first, last = first or _without(cells["name"], last), last or _without(cells["name"], first)
    elif "," in cells["name"]:
        last, first = map(str.strip, cells["name"].split(",", 1))
    else:
        first, _, last = cells["name"].rpartition(" ")
    texts = {"first_name": first, "last_name": last, "email": _email(row)}
    return {name: text for name, text in texts.items() if text} | _access(cells["role"], cells["admin"])


def _without(name: str, part: str) -> str:
    return " ".join(word for word in name.replace(",", " ").split() if word not in part.split())


def _access(role: str, admin: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    words = {plain(word) for word in re.split(r"[,;/+&]| and ", role)} - {""}
    if clinical := words - _ADMIN_WORDS:
        if len(clinical) > 1 or not clinical <= _ROLES.keys():
            raise ValidationError(f"“{role}” is not a role. Use one of nurse, doctor, display, admin or none.")
        found["role"] = _ROLES[clinical.pop()]
    if admin:
        if (answer := _YES_OR_NO.get(as_typed(admin).casefold())) is None:
            raise ValidationError(f"Admin must be yes or no, not “{admin}”.")
        found["is_admin"] = answer
    if words & _ADMIN_WORDS and not found.setdefault("is_admin", True):
        raise ValidationError("The role says admin, and the admin column says no.")
    return found


def _values(user: User) -> dict[str, Any]:
    return model_to_dict(user, UserForm.Meta.fields) | {"wards": set(user.wards.all())}


def _form_data(values: dict[str, Any]) -> dict[str, Any]:
    return values | {"wards": [ward.uuid for ward in values.get("wards", [])]}


def _changed(user: User, changes: dict[str, Any]) -> UserForm:
    """From the account as it is at this moment, so that saving it undoes nobody's work."""
    fresh = User.objects.get(pk=user.pk)
    return checked(UserForm(_form_data(_values(fresh) | changes), instance=fresh))


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (" and ".join(sorted(map(str, value))) if isinstance(value, set) else str(value)) or "none"
