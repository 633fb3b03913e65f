packages:
  - local: ../../sql_templates
