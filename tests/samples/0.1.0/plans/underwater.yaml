# Two underwater vehicles share one sonar band, and talk over an acoustic link.
# Each leg must start within two minutes of the true end of the one before it.
version: 1
name: Underwater survey

agents:
  scout: {delay: [3, 49]}     # an acoustic message takes this long to reach the ship
  sampler: {delay: [3, 49]}
  ship: {delay: 0}

activities:
  launch:
    agent: ship
    takes: [2 min, 4 min]
    action: launch
  survey:
    agent: scout
    takes: [20 min, 30 min]
    after: {launch: [0, 30]}
    uses: sonar
    action: {name: survey, area: north}
  sample:
    agent: sampler
    takes: [10 min, 15 min]
    after: {survey: [0, 2 min]}
    uses: sonar
    action: {name: sample, site: vent}
  beacon:                     # guides both vehicles home
    agent: ship
    lasts: [1 min, 10 min]
    after: {sample: [0, 2 min]}
    action: beacon
  return:
    agent: sampler
    takes: [4 min, 6 min]
    during: beacon
    end_by: 1 h
    action: return
