# Each order is a pallet. Any free vehicle takes it from the conveyor, carries it through the lift, and comes back.
version: 1
name: a shift with a shared lift
agents:
  amber: {delay: [0, 1], vda5050: {manufacturer: acme, serial: amber, version: 2.0.0}}
  blue: {delay: [0, 1], vda5050: {manufacturer: acme, serial: blue, version: 2.0.0}}
  coral: {delay: [0, 1], vda5050: {manufacturer: acme, serial: coral, version: 2.1.0}}
  conveyor: {}
pools: {fleet: [amber, blue, coral]}
resources: {lift: 1, belt: 1}
recipes:
  pallet:
    activities:
      feed: {agent: conveyor, takes: [0, 20], uses: belt, action: {name: feed, dock: "{lane}"}}
      fetch:
        agent: fleet
        takes: [0, 20]
        after: feed
        retry: 1
        action:
          map: hall
          route:
            - {node: "dock{lane}", x: 2, y: "{lane}", actions: [{type: pick, stationType: floor, loadType: EPAL, duration: 0.5}]}
            - {node: "lobby{lane}", x: 4, y: "{lane}"}
      deliver:
        agent: fleet
        takes: [0, 20]
        after: fetch
        uses: lift
        action:
          map: hall
          route: [{node: "lobby{lane}", x: 4, y: "{lane}"}, {node: lift, x: 6, y: 1}, {node: "rack{lane}", x: 8, y: "{lane}"}]
      drop:
        agent: fleet
        takes: [0, 20]
        after: deliver
        action: {actions: [{type: drop, stationType: floor, loadType: EPAL, duration: 0.5}]}
      return:
        agent: fleet
        takes: [0, 20]
        after: drop
        uses: lift
        action: {map: hall, route: [{node: lift, x: 6, y: 1}, {node: "lobby{lane}", x: 4, y: "{lane}"}]}
    holds: [{resource: fleet, from: fetch, to: return}]
jobs:
  flour: {recipe: pallet, with: {lane: 0}}
  sugar: {recipe: pallet, with: {lane: 1}}
  salt: {recipe: pallet, with: {lane: 2}}
  yeast: {recipe: pallet, with: {lane: 3}}
