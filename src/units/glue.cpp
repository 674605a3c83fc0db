// Compiles the bindings together: see ../Makevars.
#include "bindings.cpp"
#include "forecast_bindings.cpp"
#include "inference_bindings.cpp"
#include "reader_bindings.cpp"
#include "spline_bindings.cpp"
#include "spread_bindings.cpp"
#include "convert.cpp"
#include "saved_state.cpp"
