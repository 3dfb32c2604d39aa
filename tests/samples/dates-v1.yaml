version: 1
activities:
  warm: {lasts: 20min, start_after: 2027-01-05T06:00+01:00}
  bake:
    takes: [40min, 50min]
    after: warm
    end_by: 2027-01-05T10:00+01:00  # the van leaves
contingent:
  - {from: origin, to: flour, min: 2027-01-05 04:00:00 Z, max: 2027-01-05T05:30Z}
constraints:
  - {from: flour, to: bake.start, min: 0}
