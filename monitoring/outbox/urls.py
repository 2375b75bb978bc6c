from django.urls import path

from monitoring.outbox import views

urlpatterns = [
    path("manage/alerting/channels/new/", views.add_channel, name="channel-new"),
    path("manage/alerting/channels/<uuid:channel>/", views.edit_channel, name="channel-edit"),
    path("manage/alerting/deliveries/", views.deliveries, name="deliveries"),
    path("manage/alerting/deliveries/held/", views.held_messages, name="held-messages"),
    path("manage/alerting/deliveries/<uuid:message>/retry/", views.retry, name="delivery-retry"),
]
