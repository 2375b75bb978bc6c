"""What each release stored, and its API. Never change one that is out: raise the version, and add it with `make`."""

# The made-up secrets in the backups are encrypted with it.
ENCRYPTION_KEY = "only-for-the-backups-of-releases-in-the-tests"
