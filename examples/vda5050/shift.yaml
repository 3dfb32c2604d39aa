# Three vehicles each take a pallet from the conveyor, carry it through the lift, and come back the same way.
version: 1
name: a shift with a shared lift
agents:
  amber: {delay: [0, 1], vda5050: {manufacturer: acme, serial: amber, version: 2.0.0}}
  blue: {delay: [0, 1], vda5050: {manufacturer: acme, serial: blue, version: 2.0.0}}
  coral: {delay: [0, 1], vda5050: {manufacturer: acme, serial: coral, version: 2.0.0}}
  conveyor: {}
resources: {lift: 1, belt: 1}
activities:
  amber_feed: {agent: conveyor, takes: [0, 20], uses: belt, action: {name: feed, dock: 1}}
  amber_fetch:
    agent: amber
    takes: [0, 20]
    after: amber_feed
    action:
      map: hall
      route:
        - {node: dock1, x: 2, y: 0, actions: [{type: pick, stationType: floor, loadType: EPAL, duration: 0.5}]}
        - {node: lobby1, x: 4, y: 0}
  amber_deliver:
    agent: amber
    takes: [0, 20]
    uses: lift
    after: amber_fetch
    action:
      map: hall
      route:
        - {node: lobby1, x: 4, y: 0}
        - {node: lift, x: 6, y: 1}
        - {node: rack1, x: 8, y: 0}
  amber_drop:
    agent: amber
    takes: [0, 20]
    after: amber_deliver
    action: {actions: [{type: drop, stationType: floor, loadType: EPAL, duration: 0.5}]}
  amber_return:
    agent: amber
    takes: [0, 20]
    uses: lift
    after: amber_drop
    action:
      map: hall
      route: [{node: lift, x: 6, y: 1}, {node: lobby1, x: 4, y: 0}]
  blue_feed: {agent: conveyor, takes: [0, 20], uses: belt, action: {name: feed, dock: 2}}
  blue_fetch:
    agent: blue
    takes: [0, 20]
    after: blue_feed
    action:
      map: hall
      route:
        - {node: dock2, x: 2, y: 1, actions: [{type: pick, stationType: floor, loadType: EPAL, duration: 0.5}]}
        - {node: lobby2, x: 4, y: 1}
  blue_deliver:
    agent: blue
    takes: [0, 20]
    uses: lift
    after: blue_fetch
    action:
      map: hall
      route:
        - {node: lobby2, x: 4, y: 1}
        - {node: lift, x: 6, y: 1}
        - {node: rack2, x: 8, y: 1}
  blue_drop:
    agent: blue
    takes: [0, 20]
    after: blue_deliver
    action: {actions: [{type: drop, stationType: floor, loadType: EPAL, duration: 0.5}]}
  blue_return:
    agent: blue
    takes: [0, 20]
    uses: lift
    after: blue_drop
    action:
      map: hall
      route: [{node: lift, x: 6, y: 1}, {node: lobby2, x: 4, y: 1}]
  coral_feed: {agent: conveyor, takes: [0, 20], uses: belt, action: {name: feed, dock: 3}}
  coral_fetch:
    agent: coral
    takes: [0, 20]
    after: coral_feed
    action:
      map: hall
      route:
        - {node: dock3, x: 2, y: 2, actions: [{type: pick, stationType: floor, loadType: EPAL, duration: 0.5}]}
        - {node: lobby3, x: 4, y: 2}
  coral_deliver:
    agent: coral
    takes: [0, 20]
    uses: lift
    after: coral_fetch
    action:
      map: hall
      route:
        - {node: lobby3, x: 4, y: 2}
        - {node: lift, x: 6, y: 1}
        - {node: rack3, x: 8, y: 2}
  coral_drop:
    agent: coral
    takes: [0, 20]
    after: coral_deliver
    action: {actions: [{type: drop, stationType: floor, loadType: EPAL, duration: 0.5}]}
  coral_return:
    agent: coral
    takes: [0, 20]
    uses: lift
    after: coral_drop
    action:
      map: hall
      route: [{node: lift, x: 6, y: 1}, {node: lobby3, x: 4, y: 2}]
