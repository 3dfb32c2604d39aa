version: 1
agents:
  sub: {delay: [0, 5], lossy: true}
activities:
  probe: {agent: sub, takes: [10, 20], outcomes: [wet, dry], if_silent: dry}
  sieve: {takes: [5, inf], timeout: 15, when: {probe: dry}, retry: {max: 1, proved: true}, repeatable: true}
  photo: {takes: [1, 2], lossy: true, after: probe, optional: true}
  close: {takes: [2, 4], after: [sieve, photo], always: {once: probe}, end_by: 90}
labels:
  ping: {outcomes: [near, far], if_silent: far, when: {probe: wet}, optional: true}
  home: {always: true}
contingent:
  - {from: ping.start, to: ping.end, min: 1, max: 2, delay: [0, 1], lossy: true}
  - {from: home.start, to: home.end, min: 1, max: 9, timeout: 9}
