# A rover is run from Earth, where its reports arrive 11 to 16 minutes late.
# Commands take time to get there too: the plan counts each one at the moment that it is sent.
version: 1
name: Mars rover
unit: min

agents:
  rover: {delay: [11, 16]}
  antenna: {delay: 0}

activities:
  drive:
    agent: rover
    takes: [40, 90]
    confirmed: true           # never drill before the arrival is confirmed
    action: {name: drive, to: outcrop}
  drill:
    agent: rover
    takes: [20, 45]
    after: {drive: [0, 30]}
    timestamped: true
    action: {name: drill, depth_cm: 5}
  analyse:                    # before the sample spoils
    agent: rover
    takes: [30, 34]
    after: {drill: [0, 20]}
    action: analyse
  relay_pass:
    agent: antenna
    lasts: 25
    start_after: 4 h
    end_by: 5 h
    action: track
  uplink:
    agent: rover
    takes: [5, 15]
    after: analyse
    during: relay_pass
    action: uplink
