version: 1
resources: {arm: 1, reader: 2}
activities:
  load: {takes: [2, 4], delay: [0, 1], uses: arm, units: {arm: 1}}
  unload: {takes: [2, 4], after: load, uses: arm, units: {arm: 1}}
labels:
  wipe: {uses: arm, units: {arm: 1}}
holds:
  - {resource: reader, from: load, to: unload, unit: 2}
constraints:
  - {from: wipe.start, to: wipe.end, min: 1}
  - {from: load.end, to: unload.start, min: 0, fixed: true, resource: arm}
  - {from: unload.end, to: wipe.start, min: 0, fixed: true, resource: arm}
