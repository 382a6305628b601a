"""The default forecast method.

log y(i,t) = common trend(t) + own response(i,t) + level(i,t) + seasonal(i,t) + days(i,t)
+ heavy-tailed noise.

`trend` builds the first term from the drivers and the panel's growth, `sensitivities` the second,
`forecasting.calendar` the working days' and `filters` the others, with the drifts centred by
`shares` and the shifts followed by `breaks`; `fading` says how long growth goes on. `estimates`
puts them together, `totals` reconciles them with forecasts of the sums, whose gaps `allocation`
shares out; `allowances` adds a typical year's one-offs. From the errors that the filters would have
made in the past, `calibration` takes their size and shape, and `distribution` their correlation.
`draws` draws from those, in the order that `rearrangement` fits to the sums' own errors, and from
the levels that `open_runs` leaves in doubt. `method` runs it all.
"""
