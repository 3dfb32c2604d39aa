# For configs/elisa.yaml. It is refused unless its deadline can be proved.
add:
  jobs:
    rush: {recipe: plate, after: lamp_on, end_by: now + 2 h}
set:
  lamp_off: {after: [plate, rush]}
