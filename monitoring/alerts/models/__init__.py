from monitoring.alerts.models.alert import Alert, Evidence, Step
from monitoring.alerts.models.care import Care, CareChange, Override, RuleState, SetAside, Shift, Suspension
from monitoring.alerts.models.lapse import Lapse
from monitoring.alerts.models.ward import Policy, SitePolicy, WardChange, WardLimits

__all__ = [
    "Alert",
    "Care",
    "CareChange",
    "Evidence",
    "Lapse",
    "Override",
    "Policy",
    "RuleState",
    "SetAside",
    "Shift",
    "SitePolicy",
    "Step",
    "Suspension",
    "WardChange",
    "WardLimits",
]
