# Six vehicles and two lifts. Two orders come every three minutes, and each is promised within a quarter of an hour.
# dispatcher simulate configs/warehouse-shift.yaml --amend 600:configs/changes/urgent-order.yaml --on-fault hold
version: 1
name: A shift
agents:
  agv1: {delay: [0, 2], confirmed: true}
  agv2: {delay: [0, 5], confirmed: true}
  agv3: {delay: [0, 10], confirmed: true}
  agv4: {delay: [0, 15], confirmed: true}
  agv5: {delay: [0, 30], confirmed: true}
  agv6: {delay: [0, 30], confirmed: true}
pools:
  fleet: [agv1, agv2, agv3, agv4, agv5, agv6]
resources: {lift: 2}
recipes:
  order:
    activities:
      pick: {agent: fleet, takes: "{drive}", action: {name: pick, order: "{n}"}}
      ride: {agent: fleet, takes: [35, 55], after: pick, uses: lift, action: ride}
      drop: {agent: fleet, takes: [40, 80], after: ride, action: drop}
    holds: [{resource: fleet, from: pick, to: drop}]
jobs:
  near: {recipe: order, with: {drive: [60, 96]}, count: 20, every: 3 min, end_by: 15 min}
  far: {recipe: order, with: {drive: [120, 192]}, count: 20, every: 3 min, end_by: 15 min}
