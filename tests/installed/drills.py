import signal


def check(report):
    assert report.pushed_at_first
    assert report.pushed_at_last
    assert report.samples_stored_once
    assert report.readings_undisturbed, report.mismatch
    assert report.admitted_once or "hl7" not in report.resumed
    assert report.alerts == [["hr_high"]] * 4
    # uvicorn passes the signal on once it has shut down.
    assert set(report.exit_statuses.values()) <= {0, -signal.SIGTERM}
