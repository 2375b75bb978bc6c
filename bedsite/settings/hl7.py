"""The certificates for results sent to an mllps:// address. The listener's own are flags of `bedsite hl7`."""

from bedsite.settings.environment import env

HL7_SEND_CA = env.str("BEDSITE_HL7_SEND_CA", "")
HL7_SEND_CERT = env.str("BEDSITE_HL7_SEND_CERT", "")
HL7_SEND_KEY = env.str("BEDSITE_HL7_SEND_KEY", "")
