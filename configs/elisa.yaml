# Twenty-four plates through one arm, a dispenser, a washer and two readers. A plate that reads low is developed again.
# dispatcher simulate configs/elisa.yaml --amend 100:configs/changes/rush-plate.yaml --on-fault skip
version: 1
name: ELISA
pools: {reader: [fast, slow]}
resources: {arm: 1, dispenser: 1, washer: 1, incubator: 20}
recipes:
  plate:
    activities:
      fetch:     {takes: [14, 39], uses: arm, retry: {max: 1, proved: true}, action: {name: move, plate: "{n}"}}
      sample:    {takes: [30, 88], after: fetch}
      store:     {takes: [14, 39], uses: arm, after: {sample: [0, 300]}}
      to_washer: {takes: [14, 39], uses: arm, after: {store: [28 min, 32 min]}}
      wash:      {takes: [61, 136], after: to_washer}
      to_dye:    {takes: [14, 39], uses: arm, after: {wash: [0, 300]}}
      dye:       {takes: [30, 88], after: to_dye}
      develop:   {takes: [14, 39], uses: arm, after: {dye: [0, 300]}}
      to_reader: {takes: [14, 39], uses: arm, after: {develop: [13 min, 17 min]}}
      read:      {agent: reader, takes: {fast: [40, 64], slow: [90, 130]}, after: to_reader, outcomes: [fine, low]}
      out:       {takes: [14, 39], uses: arm, after: read}
      # The second incubation.
      back:      {takes: [14, 39], uses: arm, after: out, when: {read: low}}
      again:     {takes: [14, 39], uses: arm, after: {back: [5 min, 9 min]}, when: {read: low}}
      reread:    {agent: reader, takes: {fast: [40, 64], slow: [90, 130]}, after: again, when: {read: low}}
      discard:   {takes: [14, 39], uses: arm, after: reread, when: {read: low}}
    holds:
      - {resource: dispenser, from: fetch, to: store}
      - {resource: incubator, from: store, to: to_washer}
      - {resource: washer, from: to_washer, to: to_dye}
      - {resource: dispenser, from: to_dye, to: develop}
      - {resource: incubator, from: develop, to: to_reader}
      - {resource: reader, from: to_reader, to: out}
      - {resource: incubator, from: back, to: again}
      - {resource: reader, from: again, to: discard}
jobs:
  plate: {recipe: plate, count: 24, after: lamp_on}
activities:
  lamp_on:  {takes: [1, 2]}
  lamp_off: {takes: [1, 2], after: plate, always: {once: lamp_on}}
