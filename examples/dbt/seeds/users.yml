seeds:
  - name: users
    config:
      column_types: {revenue: double precision, revenue_pre: double precision}
    columns:
      - name: variant
        data_tests:
          - vrsql.sample_ratio:
              arguments: {split: {control: 0.5, new checkout: 0.5}}
      - name: user_id
        data_tests:
          - vrsql.one_arm_per_unit:
              arguments: {variant: variant}
