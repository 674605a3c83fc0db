// Compiles the forecasts together: see ../Makevars.
#include "core/forecast/follower.cpp"
#include "core/forecast/running_band.cpp"
#include "core/forecast/series.cpp"
