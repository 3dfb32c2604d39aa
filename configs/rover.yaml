# A rover's day, with the ground in the loop. The downlink goes after a GO or a NO GO, and an abort safes the rover.
version: 1
name: Drilling day
unit: min

agents:
  rover: {delay: [8, 22], timestamped: true, confirmed: true, stops_in: 1}

activities:
  approach: {agent: rover, takes: [30, 55], action: drive}
  image: {agent: rover, takes: [5, 10], after: approach, action: image}
  poll: {takes: [0, inf], timeout: 30, after: image, manual: "Drill here?", outcomes: [go, no go]}
  close_up: {agent: rover, takes: [3, 5], when: {poll: failed}, action: image}   # with no answer, only look closer

  drill: {agent: rover, takes: [25, 45], when: {poll: go}, outcomes: [clay, basalt], action: drill}
  bake: {agent: rover, takes: [25, 35], when: {drill: clay}, action: evolved_gas}
  diffract: {agent: rover, takes: [15, 25], when: {drill: basalt}, action: x_ray}

  panorama: {agent: rover, takes: [20, 40], after: [bake, diffract, close_up], optional: true, action: panorama}
  downlink: {agent: rover, takes: [8, 12], after: panorama, start_after: 5 h, end_by: 5.5 h, action: downlink}
  safe: {agent: rover, takes: [2, 4], after: downlink, end_by: 6 h, always: true, action: stow}
