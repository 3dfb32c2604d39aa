"""The layout of the table of labels that the search fills."""

# Columns. A label is the path of label FIRST, then label REST; the network's own edges have neither.
TAIL, HEAD, WEIGHT, FIRST, REST, KIND, EDGE, LINK, NEXT = COLUMNS = range(9)
# Kinds. A WAIT is a lower bound that lapses when its LINK ends. SCRATCH only explains other labels.
SCRATCH, LOWER, UPPER, WAIT = KINDS = range(4)
# As FIRST: the step from a link's start to its end, at the link's minimum.
LOWER_CASE = -2
