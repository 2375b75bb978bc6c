"""HL7 v2 and MLLP as they are on the wire. Nothing here uses the database."""
