from django.urls import path

from monitoring.sso import pages, views

urlpatterns = [
    path("accounts/sso/", views.start, name="sso-start"),
    path("accounts/sso/callback/", views.callback, name="sso-callback"),
    path("accounts/sso/link/", views.link_own, name="sso-link"),
    path("manage/sign-on/", pages.groups, name="sso-groups"),
    path("manage/sign-on/groups/new/", pages.edit_group, name="sso-group-new"),
    path("manage/sign-on/groups/<uuid:group>/", pages.edit_group, name="sso-group"),
    path("manage/sign-on/waiting/<uuid:identity>/", pages.settle, name="sso-settle"),
]
