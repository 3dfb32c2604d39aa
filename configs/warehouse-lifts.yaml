# Three vehicles share two lifts and one charger. `dispatcher schedule` chooses who takes which lift, and when.
version: 1
name: Three vehicles, two lifts
resources: {lift: 2, charger: 1}
agents:
  red: {delay: [0, 2], confirmed: true}
  green: {delay: [0, 10], confirmed: true}
  blue: {delay: [0, 20], confirmed: true}
activities:
  red_pick: {agent: red, takes: [50, 80]}
  red_up: {agent: red, takes: [30, 50], uses: lift, after: red_pick}
  red_drop: {agent: red, takes: [20, 40], after: red_up}
  red_down: {agent: red, takes: [30, 50], uses: lift, after: red_drop}
  red_charge: {agent: red, takes: [90, 100], uses: charger, after: red_down}

  green_pick: {agent: green, takes: [40, 70]}
  green_up: {agent: green, takes: [30, 50], uses: lift, after: green_pick}
  green_drop: {agent: green, takes: [60, 90], after: green_up}
  green_down: {agent: green, takes: [30, 50], uses: lift, after: green_drop}
  green_charge: {agent: green, takes: [60, 70], uses: charger, after: green_down}

  blue_charge: {agent: blue, takes: [40, 50], uses: charger}
  blue_pick: {agent: blue, takes: [20, 30], after: blue_charge}
  blue_up: {agent: blue, takes: [30, 50], uses: lift, after: blue_pick}
  blue_drop: {agent: blue, takes: [20, 40], after: blue_up}
  blue_down: {agent: blue, takes: [30, 50], uses: lift, after: blue_drop}
constraints:
  - {from: origin, to: blue_drop.end, max: 4 min}
