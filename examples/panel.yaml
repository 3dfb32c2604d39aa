version: 1
agents:
  arm: {delay: [10, 25]}    # its reports arrive 10 to 25 s late
  press: {delay: 0}
activities:
  glue: {agent: arm, takes: [20, 60]}
  clamp: {agent: press, lasts: 40, after: {glue: [30, 50]}, end_by: 135}
