"""Made-up Catena-X demand and capacity notifications."""

SENDER = "BPNL000000000001"
NOTIFICATION_ID = "urn:uuid:5f0c2a7e-91d3-4b6a-8c55-0d2e7a41b9f3"


def notification(*materials, version=3, sender=SENDER, **changes):
    """With no `sender`, it has no header."""
    content = {
        "notificationId": NOTIFICATION_ID,
        "leadingRootCause": "production-incident",
        "effect": "capacity-reduction",
        "status": "open",
        "startDateOfEffect": "2026-03-02T09:00:00+01:00",
        "expectedEndDateOfEffect": "2026-03-30T09:00:00+01:00",
        "contentChangedAt": "2026-03-02T09:00:00+01:00",
    }
    if version == 2:
        content |= {"materialNumberCustomer": list(materials), "materialNumberSupplier": [f"S-{m}" for m in materials]}
    else:
        content["sourceDisruptionId"] = "urn:uuid:0b7d6c11-2e48-4f09-a3c7-6e95d1f08a22"
        content["materialsAffected"] = [
            {"materialNumberCustomer": material, "materialNumberSupplier": f"S-{material}"} for material in materials
        ]
    content = {name: value for name, value in (content | changes).items() if value is not None}
    if sender is None:
        return content
    header = {
        "messageId": "7c1e9b52-3a60-4d8f-b1e4-92f5c0a7d3e6",
        "context": f"CX-DemandAndCapacityNotificationAPI-Receive:{version - 1}.0.0",
        "senderBpn": sender,
        "receiverBpn": "BPNL000000000002",
        "sentDateTime": content.get("contentChangedAt"),
        "version": "3.0.0",
    }
    return {"header": header, "content": {"demandAndCapacityNotification": content}}
