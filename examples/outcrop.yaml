# A rover samples an outcrop. A person gives the GO to drill, and decides what to do after a fault.
version: 1
name: Sampling the outcrop
unit: min

agents:
  rover: {delay: [0, 1]}
  scout: {delay: [0, 1]}
  antenna: {delay: 0}

activities:
  drive: {agent: rover, takes: [8, 14]}
  poll: {takes: [0, 20], after: drive, manual: "GO for drilling at the outcrop?"}
  drill: {agent: rover, takes: [10, 16], after: poll, uses: [arm], on_fault: hold}
  analyse: {agent: rover, takes: [8, 10], after: {drill: [0, 10]}, uses: [oven]}
  uplink: {agent: rover, takes: [3, 6], after: [analyse, map], during: relay_pass}
  take_off: {agent: scout, takes: [2, 4]}
  map: {agent: scout, takes: [22, 34], after: take_off, uses: [camera], on_fault: hold}
  land: {agent: scout, takes: [2, 4], after: map, end_by: 60}
  relay_pass: {agent: antenna, lasts: 15, start_after: 70, end_by: 95}
