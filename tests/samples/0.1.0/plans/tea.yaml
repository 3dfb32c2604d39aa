version: 1
activities:
  heat: {lasts: [0.5, 20], action: heater}
  boil: {takes: [0.3, 10], during: heat, action: {name: boil, litres: 1}}
  pour: {takes: [0.3, 10], after: {heat: [0, 5]}, action: pour}
