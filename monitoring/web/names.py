"""Plain names for what the code knows by a key."""

import unicodedata

_CLASSIFIERS = {"direct": "no filter", "svm": "SVM filter", "mlp": "MLP filter", "rnn": "RNN filter"}
_ESTIMATORS = {"peaks": "counted peaks", "hilbert": "phase"}
_METHODS = {
    "default": "Bedsite's own method",
    "as recorded": "As shown at the time",
    "helena": "Helena: heart and breathing from vibration",
    "sym6": "Heart from a wavelet",
    "jpeak-dwt": "Heart from beats, by wavelets",
    "jpeak-eemd": "Heart from beats, by modes",
    "jpeak-dwt-lstm": "Heart from beats, by wavelets and a network",
    "jpeak-eemd-lstm": "Heart from beats, by modes and a network",
    "huang": "Breathing from the chest's main pattern",
    "huang-max": "Breathing from the chest's highest pressure",
    "huang-sum": "Breathing from the chest's total pressure",
    "huang-std": "Breathing from the spread of the chest's pressure",
    **{
        f"bekele{ranking}{estimator}": f"Breathing from the cells with most {ranked}, {how}"
        for ranking, ranked in {"": "power", "-amplitude": "swing", "-ratio": "clarity"}.items()
        for estimator, how in {"": "by count and spectrum", "-peaks": "by count", "-spectrum": "by spectrum"}.items()
    },
    **{
        f"liu-{classifier}-{estimator}": f"Breathing from {how}, {filtered}"
        for classifier, filtered in _CLASSIFIERS.items()
        for estimator, how in _ESTIMATORS.items()
    },
}
_PAGES = {
    "ward-board": "Ward screen",
    "ward-sync": "Ward screen",
    "ward-sync-0.1": "Ward screen",
    "ward-socket": "Ward screen",
    "patient": "Patient's overview",
    "patients": "Search for a patient",
    "care": "Alert settings",
    "override": "Patient's own limits",
    "override-end": "End of the patient's own limits",
    "patient-mat": "Pressure care",
    "mat-now": "Pressure care",
    "mat-history": "Pressure care",
    "studies:index": "Agreement",
    "studies:bedside": "Marks",
    "studies:source": "Recording",
    "studies:sources": "Recordings",
    "login": "Sign in",
    "login-code": "Sign-in code",
    "sso-start": "Sign in",
    "sso-callback": "Sign in",
    "sso-link": "Link to single sign-on",
    "sso-settle": "Link to single sign-on",
    "sso-groups": "Single sign-on",
    "sso-group": "Sign-on group",
    "sso-group-new": "Sign-on group",
    "password_reset_confirm": "Password link",
    "hl7": "HL7",
    "logout": "Sign out",
    "totp-setup": "Authenticator app",
    "totp-remove": "Authenticator app",
    "device-rekey": "Device's new token",
    "fhir-read": "One resource",
}
# Words of a route's name that say where it is in the code, and nothing to a reader.
_SILENT = {"api", "studies", "fhir", "manage", "detail"}


def method_name(method: str) -> str:
    return _METHODS.get(method, method)


def page_name(route: str) -> str:
    words = route.replace(":", "-").replace("_", "-").split("-")
    return _PAGES.get(route) or " ".join(word for word in words if word not in _SILENT).capitalize()


def isolated(name: object) -> str:
    """A name for plain text, where `<bdi>` cannot keep right-to-left letters from reordering numbers nearby."""
    text = str(name)
    right_to_left = any(unicodedata.bidirectional(letter) in {"R", "AL"} for letter in text)
    return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}" if right_to_left else text
