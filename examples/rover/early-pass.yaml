# The orbiter will pass an hour sooner. The day's work does not fit before that, so this is refused.
version: 1
change:
  set: {relay: {start_after: 210, end_by: 240}}
