# The core evaluates K(u) / K(0). Here is what else is known of each kernel, in
# the order of `Kernel` in src/core/rows/window.h: its peak K(0), and its standard
# deviation and reach at bandwidth 1. The normal density is 3e-18 of its peak at 9.
kernels <- cbind(
  peak = c(
    gaussian = 1 / sqrt(2 * pi), epanechnikov = 3 / 4, biweight = 15 / 16,
    tricube = 70 / 81, triangular = 1, uniform = 1 / 2
  ),
  sd = sqrt(c(1, 1 / 5, 1 / 7, 35 / 243, 1 / 6, 1 / 3)),
  reach = c(9, 1, 1, 1, 1, 1)
)
kernel_names <- rownames(kernels)
