version: 1
activities:
  heat: {lasts: [0.5, 5], action: heater}
  boil: {takes: [0.3, 2], during: heat, action: {name: boil, litres: 1}}
  pour: {takes: [0.3, 2], after: {heat: [0, 1]}, action: pour}
