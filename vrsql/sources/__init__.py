"""A path, frame or Ibis table becomes an Ibis table with the columns that an analysis reads."""
