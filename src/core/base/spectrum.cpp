// Calls Eigen's solver.
#include "core/base/spectrum.h"

#include <Eigen/Eigenvalues>

namespace condmedian {

Spectrum spectrum_of(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace condmedian
