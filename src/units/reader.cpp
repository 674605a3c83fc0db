// Compiles the readers together: see ../Makevars.
#include "reader/bytes.cpp"
#include "reader/pace.cpp"
#include "reader/readings.cpp"
#include "reader/records.cpp"
#include "reader/resample.cpp"
