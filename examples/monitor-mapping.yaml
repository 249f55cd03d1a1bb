# How monitor-export.csv, a made-up export of a shortage monitor, stands for outage events. See docs/alerts.md.
fields:
  outage_id: Report ID
  material: Part
  status: Shortage Status
  started_at: [Start Date, Anticipated Start Date]  # the first of these that is filled
  ends_at: [Actual End Date, Estimated End Date]
  reported_at: Date Updated

values:
  status:
    anticipated_shortage: open
    active_confirmed: open
    resolved: resolved
    avoided_shortage: cancelled
