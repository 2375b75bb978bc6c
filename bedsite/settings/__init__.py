"""Settings by subject. Everything a site can change comes from the environment: see docs/settings.md."""

from bedsite.settings.access import *
from bedsite.settings.api import *
from bedsite.settings.application import *
from bedsite.settings.backups import *
from bedsite.settings.environment import *
from bedsite.settings.hl7 import *
from bedsite.settings.logs import *
from bedsite.settings.mail import *
from bedsite.settings.pages import *
from bedsite.settings.services import *
