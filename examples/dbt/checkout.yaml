model: checkout_summary
experiment:
  variant: variant
  unit: user_id
  strata: [tier]
  segments: [device]
  metrics:
    revenue: {mean: revenue, covariates: [revenue_pre]}
    revenue_per_order: {ratio: [revenue, orders]}
