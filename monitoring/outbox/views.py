from uuid import UUID

from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from accounts.audit.requests import actor_of
from accounts.models import Entry
from accounts.permissions import SignedInRequest, for_admins
from monitoring.outbox import holding, sending
from monitoring.outbox.forms import ChannelEditForm, ChannelForm, ReleaseForm
from monitoring.outbox.models import Channel, Hold, Message, Transport


@for_admins
@never_cache
def add_channel(request: SignedInRequest) -> HttpResponse:
    form = ChannelForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        channel = form.save()
        if channel.transport == Transport.WEBHOOK:
            return render(
                request, "outbox/secret.html", {"channel": channel, "title": f"{channel} was added"}, status=201
            )
        messages.success(request, f"{channel} was added. Send a test alert to prove it.")
        return redirect("alerting")
    context = {"title": "Add a channel", "form": form, "submit": "Add", "cancel": reverse("alerting")}
    return render(request, "form_page.html", context)


@for_admins
@never_cache
def edit_channel(request: SignedInRequest, channel: UUID) -> HttpResponse:
    found = get_object_or_404(Channel, uuid=channel)
    form = ChannelEditForm(request.POST if request.method == "POST" else None, found)
    if form.is_valid():
        form.save()
        if changed := ", ".join(name.removeprefix("new_") for name in form.changed_data):
            actor_of(request).record(Entry.Action.CHANGED, detail=f"Changed the channel {found}: {changed}")
        if form.cleaned_data.get("new_secret"):
            return render(request, "outbox/secret.html", {"channel": found, "title": f"{found} has a new secret"})
        messages.success(request, f"{found} was saved. Send a test alert to prove it.")
        return redirect("alerting")
    intro = (
        f"{found.get_transport_display()} for {found.user or found.ward} ({found.shown_address}). "
        "To reach somebody else, or in another way, add a channel."
    )
    context = {"title": f"Change {found}", "intro": intro, "form": form, "cancel": reverse("alerting")}
    return render(request, "form_page.html", context)


@for_admins
def held_messages(request: SignedInRequest) -> HttpResponse:
    if not (hold := holding.held()):
        return render(request, "outbox/held.html", {"last": Hold.objects.order_by("released").last()})
    old, form = holding.from_before(hold).count(), ReleaseForm(request.POST if request.method == "POST" else None)
    if not old:
        del form.fields["old"]
    if form.is_valid():
        with transaction.atomic():
            discarded = holding.release(request.user, discard_old=form.cleaned_data.get("old") == "discard")
            detail = f"Released the held messages. Of {old} from before the hold, discarded {discarded}"
            actor_of(request).record(Entry.Action.CHANGED, detail=detail)
        messages.success(request, "Messages are being sent again. Send a test alert to prove it.")
        return redirect("deliveries")
    new = Message.objects.unsent().count() - old
    return render(request, "outbox/held.html", {"hold": hold, "form": form, "old": old, "new": new})


@for_admins
@require_safe
def deliveries(request: SignedInRequest) -> HttpResponse:
    found = Message.objects.select_related("ward").prefetch_related("attempts").defer("body", "secret_body", "headers")
    if (status := request.GET.get("status", "")) in Message.Status.values:
        found = found.filter(status=status)
    elif status == "failing":
        found = found.failing()
    page = Paginator(found, 50).get_page(request.GET.get("page"))
    statuses = [("failing", "Failing"), *Message.Status.choices]
    context = {"page": page, "status": status, "statuses": statuses, "held": holding.held()}
    return render(request, "outbox/log.html", context)


@for_admins
@require_POST
def retry(request: SignedInRequest, message: UUID) -> HttpResponse:
    found = get_object_or_404(Message, uuid=message)
    if sending.try_now(Message.objects.filter(pk=found.pk)):
        when = "once messages are released" if holding.held() else "in a moment"
        messages.success(request, f"It will be tried again {when}.")
    return redirect("deliveries")
