# Two underwater vehicles survey ten legs each, and share one dock and the ship's crane.
# Acoustic reports come late or never, so the day is proved by the clock alone. Any abort brings both vehicles up.
version: 1
name: Sonar survey
unit: min

agents:
  ship: {delay: 0}
  a: &vehicle {delay: [10 s, 90 s], lossy: true, stops_in: 30 s}
  b: *vehicle

resources: {dock: 1, crane: 1}

activities:
  a_launch: {agent: ship, takes: [5, 10], uses: crane, action: {name: launch, vehicle: a}}
  a_dive: {agent: a, takes: [6, 10], after: a_launch, action: dive}
  a_leg1: &leg {agent: a, takes: [18, 24], after: a_dive, action: leg}
  a_leg2: {<<: *leg, agent: a, after: a_leg1}
  a_leg3: {<<: *leg, agent: a, after: a_leg2}
  a_leg4: {<<: *leg, agent: a, after: a_leg3}
  # Every fifth leg ends with the sonar's verdict on its block. If that report is lost, look again to be sure.
  a_leg5: &last_leg {<<: *leg, after: a_leg4, outcomes: [clear, contact], if_silent: contact}
  a_revisit1: {agent: a, takes: [10, 15], when: {a_leg5: contact}, action: revisit}
  a_dock: {agent: a, takes: [30, 40], after: a_revisit1, uses: dock, action: dock}
  a_leg6: {<<: *leg, agent: a, after: a_dock}
  a_leg7: {<<: *leg, agent: a, after: a_leg6}
  a_leg8: {<<: *leg, agent: a, after: a_leg7}
  a_leg9: {<<: *leg, agent: a, after: a_leg8}
  a_leg10: {<<: *last_leg, agent: a, after: a_leg9}
  a_revisit2: {agent: a, takes: [10, 15], when: {a_leg10: contact}, action: revisit}
  a_surface: {agent: a, takes: [6, 10], after: a_revisit2, always: {once: a_dive}, action: surface}
  a_recover:
    agent: ship
    takes: [10, 15]
    after: a_surface
    uses: crane
    end_by: 7 h
    always: {once: a_launch}
    action: {name: recover, vehicle: a}

  b_launch: {agent: ship, takes: [5, 10], uses: crane, action: {name: launch, vehicle: b}}
  b_dive: {agent: b, takes: [6, 10], after: b_launch, action: dive}
  b_leg1: {<<: *leg, agent: b, after: b_dive}
  b_leg2: {<<: *leg, agent: b, after: b_leg1}
  b_leg3: {<<: *leg, agent: b, after: b_leg2}
  b_leg4: {<<: *leg, agent: b, after: b_leg3}
  b_leg5: {<<: *last_leg, agent: b, after: b_leg4}
  b_revisit1: {agent: b, takes: [10, 15], when: {b_leg5: contact}, action: revisit}
  b_dock: {agent: b, takes: [30, 40], after: b_revisit1, uses: dock, action: dock}
  b_leg6: {<<: *leg, agent: b, after: b_dock}
  b_leg7: {<<: *leg, agent: b, after: b_leg6}
  b_leg8: {<<: *leg, agent: b, after: b_leg7}
  b_leg9: {<<: *leg, agent: b, after: b_leg8}
  b_leg10: {<<: *last_leg, agent: b, after: b_leg9}
  b_revisit2: {agent: b, takes: [10, 15], when: {b_leg10: contact}, action: revisit}
  b_surface: {agent: b, takes: [6, 10], after: b_revisit2, always: {once: b_dive}, action: surface}
  b_recover:
    agent: ship
    takes: [10, 15]
    after: b_surface
    uses: crane
    end_by: 7 h
    always: {once: b_launch}
    action: {name: recover, vehicle: b}
