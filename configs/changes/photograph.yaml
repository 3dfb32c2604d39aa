# For underwater.yaml: the scout is idle after its survey, so it can photograph a wreck that it has found.
version: 1
change:
  add:
    activities:
      photograph:
        agent: scout
        takes: [5 min, 8 min]
        after: survey
        end_by: now + 30 min
        action: {name: photograph, site: wreck}
