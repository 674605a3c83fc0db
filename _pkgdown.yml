template:
  bootstrap: 5

reference:
- title: Fit
  contents: [condmedian, geometric_median, cyclic, condmedian_control, step_power]
- title: Use a fit
  contents:
  - predict.condmedian
  - confint.condmedian
  - outlyingness
  - plot.condmedian
  - summary.condmedian
  - tidy.condmedian
- title: Data that do not fit in memory
  contents:
  - partial_fit
  - condmedian_stream
  - csv_chunks
  - dbi_chunks
  - merge_fits
  - condmedian_shards
- title: The paper
  contents: [simulation_study, simulate_brownian, simulate_audience]
- title: Background and data
  contents: [condmedian-algorithms, condmedian-package, bikes]
