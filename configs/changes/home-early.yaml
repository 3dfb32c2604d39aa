# For underwater.yaml: weather is coming, so be home by 45 min. The survey and the sample may take longer than that.
version: 1
change:
  set: {return: {end_by: 45 min}}
