# A rover's day. Nobody drills until a person has seen the site, and the data must be up while an orbiter is overhead.
# From this folder:
#   dispatcher simulate sol.yaml --scenarios day.jsonl --amend 100min:early-pass.yaml --amend 105min:no-mosaic.yaml
version: 1
name: A rover's day
unit: min

agents:
  rover: {delay: [6, 18], timestamped: true, confirmed: true}
  operator: {delay: 0}

activities:
  traverse: {agent: rover, takes: [35, 55], action: {name: drive, to: ridge}}
  inspect:  {agent: rover, takes: [4, 8], after: traverse, action: inspect}
  go:       {agent: operator, takes: [0, 25], after: inspect, manual: "Is the site safe to drill?"}
  drill:    {agent: rover, takes: [30, 45], after: go, action: drill}
  assay:    {agent: rover, takes: [20, 30], after: drill, action: assay}
  mosaic:   {agent: rover, takes: [15, 25], after: assay, action: mosaic}
  relay:
    agent: rover
    takes: [6, 10]
    after: mosaic
    start_after: 270
    end_by: 300
    confirmed: false          # nothing waits for it
    action: relay
