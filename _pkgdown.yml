template:
  bootstrap: 5

articles:
- title: Guides
  navbar: ~
  contents: [condmedian, questions, daily-job, long-tables, shapes, large-data, performance, paper]

reference:
- title: Get curves
  contents: [pivot_curves, bikes]
- title: Fit typical curves
  contents: [condmedian, geometric_median, cyclic, curve_scores, condmedian_control, step_power]
- title: Read a fit
  contents: [predict.condmedian, complete_curves, confint.condmedian, plot.condmedian,
             summary.condmedian, tidy.condmedian]
- title: Ask questions
  contents: [compare_curves, summary.condmedian_comparison, drop1.condmedian]
- title: Meet the days that follow
  contents: [forecast.condmedian, compare_totals]
- title: Find odd curves
  contents: [outliers, outlyingness]
- title: Describe the shapes
  contents: [quantile.condmedian, prcomp.condmedian, k_medians]
- title: Fit data that are too large for memory
  contents: [sample_rows, condmedian_stream, csv_chunks, dbi_chunks, partial_fit, merge_fits,
             condmedian_shards]
- title: Reproduce the paper
  contents: [simulation_study, simulate_brownian, simulate_audience]
- title: Background
  contents: [condmedian-algorithms, condmedian-spline, condmedian-package]
