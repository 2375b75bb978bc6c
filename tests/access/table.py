"""Who may use each route. A route that is not here fails the tests: add its name to the line for its audience."""

# The nurse, doctor, display and admin belong to the ward whose rows the addresses name. The outsiders do not.
ACTORS = ["anonymous", "device", "display", "outsider", "outside doctor", "nurse", "doctor", "admin"]

EVERYONE = set(ACTORS)
WARD = {"nurse", "doctor"}
DOCTORS = {"doctor", "outside doctor"}
CLINICIANS = WARD | DOCTORS | {"outsider"}
ADMIN = {"admin"}
PEOPLE = CLINICIANS | ADMIN
DISPLAY = {"display"}

# Those who may read, those who may post, patch or delete, and the routes.
_TABLE = [
    (EVERYONE, EVERYONE, "healthz login logout session fhir-base fhir-metadata api-schema api-reference api-enrol"),
    (EVERYONE, EVERYONE, "theme hear-wards password_reset password_reset_confirm"),
    # These need a secret that none of the actors has, or serve nothing.
    (set(), set(), "metrics login-code fhir-unknown sso-start sso-callback sso-link"),
    ({"device"}, {"device"}, "packets api-senml api-time packet-socket"),
    (PEOPLE | DISPLAY, PEOPLE, "home wards"),
    (PEOPLE, PEOPLE, "account password_change totp-setup totp-remove token-new api-user-me api-token-list faults"),
    (PEOPLE, CLINICIANS, "api-fault-list"),
    (PEOPLE, ADMIN, "api-ward-list"),
    (WARD | ADMIN, ADMIN, "api-ward-detail api-ward-bed-list api-ward-bed-detail"),
    (WARD | ADMIN, WARD | ADMIN, "fault api-fault-detail api-fault-respond alert-statistics"),
    (WARD | DISPLAY, WARD, "ward ward-board ward-sync ward-sync-0.1 ward-socket"),
    (
        CLINICIANS,
        CLINICIANS,
        """patients emergency fhir-search fhir-posted-search api-bed-list api-patient-list api-stay-list
        api-reading-list api-summary-list api-event-list api-night-list api-note-list api-alert-list api-upload-list
        api-observation-list api-merge-list""",
    ),
    (
        WARD,
        WARD,
        """ward-review ward-handover ward-admissions ward-admission admit transfer swap discharge fault-report
        undo-discharge cancel-admission right-patient patient-merge undo-merge spare-sensor stay-summary
        api-stay-undo-discharge api-stay-cancel api-merge-undo api-bed-spares api-bed-fit-spare
        patient patient-trend patient-waveform patient-stays patient-details patient-notes note-comment
        patient-observations observation-new observation-correct observation-withdraw
        alert alert-acknowledge alert-snooze alert-unsnooze alert-resolve alert-comment
        patient-alerts care care-suspend care-resume care-turned ward-alerts ward-limits shift
        patient-mat mat-history mat-now patient-nights night exports
        patient-uploads upload upload-progress upload-withdraw
        studies:bedside studies:labels studies:waveform studies:taps
        fhir-read api-export api-bed-detail api-patient-detail api-night-detail api-note-detail
        api-stay-detail api-stay-discharge api-stay-swap api-stay-transfer
        api-alert-detail api-alert-acknowledge api-alert-comment api-alert-resolve api-alert-snooze api-alert-unsnooze
        api-upload-detail api-upload-analyse api-upload-withdraw api-observation-detail api-observation-withdraw
        api-care-detail api-care-resume api-care-suspend api-care-turned""",
    ),
    # The nurse's own.
    ({"nurse"}, {"nurse"}, "note-strike-out api-note-strike-out emergency-end"),
    ({"nurse"} | ADMIN, {"nurse"} | ADMIN, "token-revoke api-token-revoke"),
    (DOCTORS, DOCTORS, "studies:index studies:sources studies:train studies:cohort studies:risk"),
    (
        {"doctor"},
        {"doctor"},
        """override override-end band-limits api-care-override studies:source studies:reference studies:delete-reference
        studies:report studies:download studies:delete-report studies:risk-table studies:delete-risk-table""",
    ),
    (
        ADMIN,
        ADMIN,
        """manage status audit erasure fhir-pushes fhir-push
        users user user-new user-deactivate user-reactivate user-security
        manage-wards manage-ward manage-ward-new manage-ward-edit manage-bed
        devices device device-new device-preview device-edit device-assign device-unassign device-rekey device-retire
        device-tare device-scale device-places device-clear device-connection mat-setup mat-preview
        alerting escalation-policy escalation-defaults test-alert test-alert-send
        channel-new channel-edit held-messages channel-remove deliveries delivery-retry
        sso-groups sso-group-new sso-group sso-settle api-user-invite users-invite enrolment-codes
        import-beds import-devices import-users example-beds example-devices example-users
        hl7 hl7-log hl7-settings hl7-place-new hl7-place hl7-destination
        studies:models studies:activate studies:roll-back
        api-audit api-device-list api-device-detail api-device-rekey api-device-retire
        api-device-affected api-user-affected
        api-assignment-list api-assignment-detail api-assignment-finish
        api-user-list api-user-detail api-user-deactivate api-user-reactivate api-user-unlock api-user-password-link""",
    ),
]
READERS = {route: readers for readers, _, routes in _TABLE for route in routes.split()}
WRITERS = {route: writers for _, writers, routes in _TABLE for route in routes.split()}


def arguments_of(route, names, rows):
    """An argument is the id of the row of that name, and an API's `id` that of the row that its route is named for."""
    special = {
        "api-export": {"id": rows["patient"].uuid, "kind": "readings"},
        "fhir-read": {"id": rows["patient"].uuid},
        "studies:download": {"table": "figures"},
        "ward-admission": {"message": rows["waiting"].uuid},
        "mat-setup": {"device": rows["mat"].uuid},
        "mat-preview": {"device": rows["mat"].uuid},
        "password_reset_confirm": {"uidb64": "MA", "token": "spent"},
        "api-ward-bed-detail": {"id": rows["bed"].uuid},
    }
    values = {name: row.uuid for name, row in rows.items()} | {"care": rows["patient"].uuid}
    values |= dict.fromkeys(["id", "uuid"], values.get([*route.split("-"), ""][1]))
    values |= {"kind": "pause", "band": "adult", "evening": rows["night"].date, "type": "Patient", "rest": "Medication"}
    return {name: (values | special.get(route, {}))[name] for name in names}


def query_of(route, rows):
    needs_patient = route in {"api-reading-list", "api-summary-list", "api-event-list"}
    return {"patient": rows["patient"].uuid} if needs_patient else {"tiles": 1} if route == "ward-board" else {}
