default: {spread: 10%, delay: [0, 1], agent: robot}
drive: {spread: [-5%, +30%], delay: [0, 4]}
load: {takes: [12, 20]}
agents:
  r2: {delay: [0, 2]}
