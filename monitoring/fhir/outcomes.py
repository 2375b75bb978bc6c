"""Another server's OperationOutcome, in words that an admin may read.

It may quote what we sent, or that server's own record of the patient, which we could not recognise. So only technical
words are kept, and every other word and every number is left out.
"""

import re
from typing import Any

from monitoring.fhir.names import spellings

_ISSUES_SHOWN = 3
_LONGEST = 300
_GAP = "…"
# A server's code for an error, a count of matches, a word or value, or a mark.
_TOKEN = re.compile(
    r"(?P<code>\bHAPI-[0-9]{4}\b|\b[0-9]{1,3}(?= (?:resources|matches|results)\b))|(?P<word>[^\W_]+)|\s+|.", re.DOTALL
)
_MARKS = set(" .,:;()[]'\"/?=|-_")
_VOCABULARY = """
a access against all allow allowed already ambiguous an and another any are array as at attribute authentication
authorization authorized bad base be bearer because been birthdate body bundle business but by can cannot category
check client code codesystem coding concurrent condition conditional conflict constraint contain contains content
costly could create created criteria database date deleted denied device did disabled do does duplicate during
effective effectivedatetime effectiveperiod element empty encounter enough entity entry error exceeded exception exist
existing exists expected expired extension failed failure family fatal fhir field for forbidden format found from
fullurl gender given had has have header http id identifier if ifnoneexist in incomplete information informational
insufficient integrity internal invalid invariant is issue it json known large least length limit lock login long
mandatory many match matched matches matching maximum merged meta method minimum mismatch missing more multiple must
name no none not null object observation of on one only operation or parameter parse patient performer permission
permitted policy post precondition present privileges process processing profile property provided put query rate read
record reference referenced references rejected request required requires resolve resolved resource resources result
results returned rule satisfy scope scopes search security selective server service set should signature size slice
specified status store structure subject such support supported suppressed system than that the there this throttled
timeout to token too transaction transient type unable unauthorized unavailable unexpected unique unit unknown
unprocessable unrecognized unsupported update uri url user valid validate validation value valuequantity valueset
version violated violation warning was were when which while with write
"""
_WORDS = frozenset(_VOCABULARY.split())


def has_error(resource: dict[str, Any]) -> bool:
    return any(issue.get("severity") in ("error", "fatal") for issue in _issues(resource))


def describe(outcome: dict[str, Any], patient: dict[str, Any]) -> str:
    """Empty if it is no OperationOutcome. `patient` is the resource that was sent, whose name may be a common word."""
    issues = sorted(_issues(outcome), key=lambda issue: issue.get("severity") not in ("error", "fatal"))
    own = {word for name in patient.get("name", []) for text in spellings(name["text"]) for word in text.split()}
    said = [_describe_issue(issue, _WORDS - own) for issue in issues[:_ISSUES_SHOWN]]
    more = f" And {len(issues) - _ISSUES_SHOWN} more." if len(issues) > _ISSUES_SHOWN else ""
    return " ".join(said) + more


def _issues(resource: dict[str, Any]) -> list[dict[str, Any]]:
    issues = resource.get("issue") if resource.get("resourceType") == "OperationOutcome" else None
    return [issue for issue in issues if isinstance(issue, dict)] if isinstance(issues, list) else []


def _describe_issue(issue: dict[str, Any], words: frozenset[str]) -> str:
    details, places = issue.get("details"), issue.get("expression") or issue.get("location")
    texts = [details.get("text") if isinstance(details, dict) else None, issue.get("diagnostics")]
    said = " ".join(dict.fromkeys(_censored(text, words) for text in texts if isinstance(text, str)))
    place = f" at {_censored(places[0], words)}" if isinstance(places, list) and places else ""
    kind = (
        f"{_censored(issue.get('severity', 'issue'), words).capitalize()} ({_censored(issue.get('code', ''), words)})"
    )
    return f"{kind}{place}: {said}".rstrip(": .") + "."


def _censored(text: object, words: frozenset[str]) -> str:
    def kept(token: re.Match[str]) -> str:
        if token[0].isspace():
            return " "
        return token[0] if token["code"] or token[0] in _MARKS or token[0].lower() in words else _GAP

    shown = _TOKEN.sub(kept, str(text)[: 10 * _LONGEST])
    return re.sub(rf"{_GAP}(?:\W*{_GAP})+", _GAP, shown)[:_LONGEST].strip()
