default: {spread: 10%, delay: [0, 1]}
drive: {spread: [-5%, +30%], delay: [0, 4]}
load: {takes: [12, 20]}
