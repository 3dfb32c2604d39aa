# The same pass, at the cost of the mosaic. The relay then follows the assay.
version: 1
change:
  set: {relay: {start_after: 210, end_by: 240}}
  drop: [mosaic]
