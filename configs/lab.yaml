# Three samples share one arm and one centrifuge. Nobody has said who goes first: `dispatcher schedule` does.
version: 1
name: Three samples, one arm
resources: {arm: 1, centrifuge: 1}
activities:
  prepare: {takes: [1 min, 5 min]}

  load_a: {takes: [15, 25], uses: arm, after: prepare}
  spin_a: {takes: [120, 140], after: load_a}
  rest_a: {takes: [15, 25], uses: arm, after: spin_a}
  image_a: {takes: [40, 60], uses: arm, after: rest_a}

  load_b: {takes: [15, 25], uses: arm, after: prepare}
  spin_b: {takes: [180, 200], after: load_b}
  rest_b: {takes: [15, 25], uses: arm, after: spin_b}
  image_b: {takes: [40, 60], uses: arm, after: rest_b}

  load_c: {takes: [15, 25], uses: arm, after: prepare}
  spin_c: {takes: [60, 80], after: load_c}
  rest_c: {takes: [15, 25], uses: arm, after: spin_c}
  image_c: {takes: [40, 60], uses: arm, after: rest_c}

# A sample keeps the centrifuge from being put in until it has been taken out.
holds:
  - {resource: centrifuge, from: load_a, to: rest_a}
  - {resource: centrifuge, from: load_b, to: rest_b}
  - {resource: centrifuge, from: load_c, to: rest_c}

# Each must settle after its spin, but not for too long.
constraints:
  - {from: spin_a.end, to: image_a.start, min: 5 min, max: 6 min}
  - {from: spin_b.end, to: image_b.start, min: 2 min, max: 3 min}
  - {from: spin_c.end, to: image_c.start, min: 4 min, max: 5 min}
