from django.apps import AppConfig


class FhirConfig(AppConfig):
    name = "monitoring.fhir"

    def ready(self) -> None:
        from devices.models import assignments_changed
        from monitoring.analysis.findings import history_changed
        from monitoring.fhir import delivery, pushing, retraction
        from monitoring.outbox import posting, transports
        from monitoring.outbox.models import Transport
        from patients.models import stays_changed

        history_changed.connect(pushing.send_again)
        stays_changed.connect(retraction.follow_stays)
        assignments_changed.connect(retraction.follow_assignments)
        transports.register(Transport.FHIR, check=transports.check_web_address, send=delivery.send)
        posting.about_to_send.connect(delivery.recover_token)
