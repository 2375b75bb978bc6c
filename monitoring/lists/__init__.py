"""Imports of beds, devices and users from spreadsheets, and the printed sheet of enrolment codes."""
