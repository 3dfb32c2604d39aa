version: 1
agents:
  agv: {delay: [0, 3], vda5050: {manufacturer: acme, serial: "7", version: 2.1.0}}
activities:
  fetch: {agent: agv, takes: [20, 60], action: {map: local, route: [{node: A, x: 0, y: 0}, {node: B, x: 4, y: 0}]}}
  pick: {agent: agv, takes: [5, 9], after: fetch, action: {actions: [{type: pick, stationType: floor}]}}
