# Warehouse robots publish their state every 30 s, so news of an arrival can be that late.
# The conveyor must start within 20 s of the true arrival, which cannot be guaranteed.
version: 1
name: Warehouse, too tight

agents:
  r1: {delay: [0, 30]}
  r2: {delay: [0, 30]}
  plc: {delay: 0}

activities:
  fetch:
    agent: r1
    takes: [60, 120]
    action: {name: drive, to: dock}
  conveyor:
    agent: plc
    lasts: [20, 5 min]
    after: {fetch: [0, 20]}
    action: belt
  unload:
    agent: r1
    takes: [10, 20]
    after: fetch
    during: conveyor
    uses: dock
    action: unload
  collect:
    agent: r2
    takes: [60, 120]
    after: unload
    end_by: 10 min
    uses: dock
    action: {name: drive, to: shipping}
