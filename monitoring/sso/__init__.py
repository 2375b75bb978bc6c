"""Single sign-on by OpenID Connect, and the emails with which other accounts get a password."""
