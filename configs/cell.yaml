# Twenty parts of two kinds are glued, joined, baked and checked. A bad one is made again, once.
# To scrap a part, drop its job in a change. A skip would also take the refill, which follows it.
version: 1
name: Cell
agents:
  left: {delay: [0, 0.5], confirmed: true}
  right: {delay: [0, 0.5], confirmed: true}
  camera: {delay: [0, 2]}
pools:
  arm: [left, right]
resources: {gun: 1, oven: 3, camera: 1}
recipes:
  part:
    activities:
      glue:   {agent: arm, takes: "{glue}", uses: gun, action: {name: glue, serial: "{n}"}}
      join:   {agent: arm, takes: [6, 10], after: {glue: [5, 30]}, action: join}     # while the glue is open
      load:   {agent: arm, takes: [4, 6], after: {join: [0, 60]}, action: load}
      unload: {agent: arm, takes: [4, 6], after: {load: "{bake}"}, action: unload}
      check:  {agent: camera, takes: [2, 4], uses: camera, after: unload, outcomes: [good, bad], action: check}
    holds:
      - {resource: arm, from: glue, to: load}       # one arm has the part all this time
      - {resource: oven, from: load, to: unload}
jobs:
  small_a: &small
    recipe: part
    with: {glue: [8, 12], bake: [120, 150]}
    count: 4
    again: {when: {check: bad}, max: 1}
  large_a: &large
    recipe: part
    with: {glue: [14, 20], bake: [180, 220]}
    count: 4
    again: {when: {check: bad}, max: 1}
  small_b: {<<: *small, after: refill1}
  large_b: {<<: *large, after: refill1}
  small_c: {<<: *small, after: refill2, count: 2}
  large_c: {<<: *large, after: refill2, count: 2}
activities:
  refill1: {takes: [30, 300], manual: Refill the glue, uses: gun, after: [small_a, large_a]}
  refill2: {takes: [30, 300], manual: Refill the glue, uses: gun, after: [small_b, large_b]}
