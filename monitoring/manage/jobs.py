from monitoring.manage import mail
from monitoring.scheduler import every


@every(seconds=mail.CHECK_SECONDS, label="Checking the mail server")
def check_mail_server() -> None:
    mail.check()
