# The yardstick: one thread adds up a matrix, in independent sums so that memory sets the pace.
read_once <- Rcpp::cppFunction("
  double read_once(const NumericMatrix& y) {
    const double* p = y.begin();
    double sums[8] = {};
    for (R_xlen_t i = 0, n = y.size(); i + 8 <= n; i += 8) {
      _Pragma(\"GCC unroll 8\")
      for (int k = 0; k < 8; ++k) sums[k] += p[i + k];
    }
    return std::accumulate(sums, sums + 8, 0.0);
  }")
