# To the release that wrote the files beside this one, a name that `resources` did not list had no limit.
version: 1
activities:
  a: {takes: [3, 4], uses: arm}
  b: {takes: [3, 4], uses: arm}
  c: {takes: 1, uses: [arm, dock], after: [a, b]}
