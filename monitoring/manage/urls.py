from django.urls import path

from monitoring.manage import calibration, devices, overview, status, users, wards

urlpatterns = [
    path("healthz", status.healthz, name="healthz"),
    path("metrics", status.metrics, name="metrics"),
    path("manage/status/", status.status, name="status"),
    path("manage/", overview.overview, name="manage"),
    path("manage/users/", users.users, name="users"),
    path("manage/users/new/", users.add, name="user-new"),
    path("manage/users/invite/", users.invite, name="users-invite"),
    path("manage/users/<uuid:user>/", users.edit, name="user"),
    path("manage/users/<uuid:user>/deactivate/", users.deactivate, name="user-deactivate"),
    path("manage/users/<uuid:user>/reactivate/", users.reactivate, name="user-reactivate"),
    path("manage/wards/", wards.wards, name="manage-wards"),
    path("manage/wards/new/", wards.add, name="manage-ward-new"),
    path("manage/wards/<uuid:ward>/", wards.ward, name="manage-ward"),
    path("manage/wards/<uuid:ward>/change/", wards.edit, name="manage-ward-edit"),
    path("manage/wards/beds/<uuid:bed>/", wards.edit_bed, name="manage-bed"),
    path("manage/devices/", devices.devices, name="devices"),
    path("manage/devices/new/", devices.register, name="device-new"),
    path("manage/devices/<uuid:device>/", devices.device, name="device"),
    path("manage/devices/<uuid:device>/preview/", devices.preview, name="device-preview"),
    path("manage/devices/<uuid:device>/change/", devices.edit, name="device-edit"),
    path("manage/devices/<uuid:device>/assign/", devices.assign, name="device-assign"),
    path("manage/devices/<uuid:device>/unassign/", devices.unassign, name="device-unassign"),
    path("manage/devices/<uuid:device>/token/", devices.rekey, name="device-rekey"),
    path("manage/devices/<uuid:device>/retire/", devices.retire, name="device-retire"),
    *(
        path(f"manage/devices/<uuid:device>/{step}/", devices.calibrate, {"step": step}, name=f"device-{step}")
        for step in calibration.STEPS
    ),
]
