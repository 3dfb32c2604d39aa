# For configs/warehouse-shift.yaml: one order is urgent, and another is cancelled.
add:
  jobs:
    urgent: {recipe: order, with: {drive: [60, 96]}, end_by: now + 8 min}
drop: [far12]
