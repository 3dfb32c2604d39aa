version: 1
agents: {left: {delay: [0, 1]}, right: {delay: [0, 2]}}
pools: {arm: [left, right]}
resources: {oven: 2, clamps: 3}
recipes:
  part:
    unit: s
    notes: "{kept} as it is"
    activities:
      glue:   {agent: arm, takes: [8, 12], action: {name: glue, serial: "{n}"}}
      load:   {agent: arm, takes: {left: [4, 6], right: [6, 9]}, after: {glue: [5, 30]}, uses: {clamps: 2}}
      check:  {takes: [2, 4], after: {load: "{bake}"}, outcomes: [good, bad]}
    constraints: [{from: glue.start, to: check.end, max: 900}]
    holds: [{resource: arm, from: glue, to: load}, {resource: oven, from: load, to: check}]
  wipe:
    activities: {wet: {takes: 5}, dry: {takes: 5, after: wet}}
jobs:
  small: {recipe: part, with: {bake: [20, 50]}, count: 2, in_turn: true, every: 10, again: {when: {check: bad}, max: 1}}
  polish: {recipe: wipe, when: {small2.check: good}, optional: true, notes: if there is time}
  clean: {recipe: wipe, after: small, start_after: 30, end_by: 1 h, always: true}
labels:
  spare.lift: {agent: right, pool: {name: arm, members: [left, right]}, job: spare, batch: spares}
  spare.mark: {job: spare, optional_with: spare.lift}
contingent: [{from: spare.lift.start, to: spare.lift.end, min: 1, max: 2, delay: [0, 2]}]
constraints: [{from: spare.mark.start, to: spare.mark.end, min: 1, max: 2}, {from: origin, to: spare.mark.end, max: 2 h, job: spare}]
holds:
  - {resource: right, pool: arm, from: spare.lift, to: spare.lift}
  - {resource: clamps, amount: 2, from: spare.lift, to: spare.lift}
order: {}
