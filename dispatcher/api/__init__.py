"""What `import dispatcher` offers. Only here does a path become a plan."""
