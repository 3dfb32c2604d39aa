# An agent's answer. A cheaper model steps in on a timeout, a critic asks for up to three revisions, and the approval
# may never come.
version: 1
name: An answer
recipes:
  revision:
    activities:
      revise: {takes: [0, 20], action: revise}
      review: {takes: [0, 10], after: revise, outcomes: [agreed, objected], action: review}
jobs:
  polish: {recipe: revision, when: {review: objected}, again: {when: {review: objected}, max: 2}}
activities:
  search:  {takes: [0, 10], retry: {max: 1, proved: true}, repeatable: true, action: search}
  draft:   {takes: [0, inf], timeout: 30, inputs: {sources: search}, action: {name: write, model: large}}
  cheaper: {takes: [0, 10], when: {draft: failed}, inputs: {sources: search}, action: {name: write, model: small}}
  review:  {takes: [0, 10], after: [draft, cheaper], outcomes: [agreed, objected], action: review}
  approve: {takes: [0, inf], timeout: 5 min, after: [review, polish], manual: "Publish this answer?"}
  publish: {takes: [0, 5], when: {approve: done}, end_by: 8 min, action: publish}
  shelve:  {takes: [0, 5], when: {approve: failed}, end_by: 8 min, action: shelve}
