// The two halves of filtered backprojection: `multiply` and `smear` of the Backend interface.
#pragma once

#include "machine.h"

namespace tomaid {

inline void multiply(Machine& machine, SliceShape shape, const Slices& inputs, const float* matrix, int outColumns,
                     const Slices& outs) {
  // Static, because MSVC does not take a constant that a lambda has captured as the size of an array.
  static constexpr int kRows = 24;
  const ptrdiff_t outPitch = pitchOf(outColumns);
  std::vector<const float*> matrixRows;
  for (int k = 0; k < shape.columns; k++) matrixRows.push_back(matrix + k * outPitch);

  const int blocks = ceilDivide(shape.rows, kRows);
  machine.pool.forEach(static_cast<int>(inputs.size()) * blocks, [&](int task, int thread) {
    const int slice = task / blocks, top = task % blocks * kRows, rows = std::min(kRows, shape.rows - top);
    float* weights = machine.scratch[thread].reserve(static_cast<size_t>(kRows) * shape.columns);
    float* outRows[kRows];
    for (int row = 0; row < rows; row++) {
      const float* in = inputs[slice] + (top + row) * shape.pitch();
      for (int k = 0; k < shape.columns; k++) weights[k * rows + row] = in[k];
      outRows[row] = outs[slice] + (top + row) * outPitch;
    }
    machine.kernels.tapProduct({matrixRows.data(), shape.columns, weights, outRows, rows, false}, outColumns);
  });
}

inline void smear(Machine& machine, SliceShape sinogram, const Slices& sinograms, const ViewMap* views, SliceShape image,
                  const Slices& images) {
  const Kernels& kernels = machine.kernels;
  const int lanes = kernels.lanes;
  const size_t viewFloats = static_cast<size_t>(sinogram.columns + 3) * lanes;
  float* packed = machine.packedSinograms.reserve(sinogram.rows * viewFloats);

  for (size_t first = 0; first < images.size(); first += lanes) {
    const LaneGroup in(sinograms, first, lanes), out(images, first, lanes);
    machine.pool.forEach(sinogram.rows, [&](int view, int) {
      float* padded = packed + view * viewFloats;
      std::fill_n(padded, viewFloats, 0.0f);
      kernels.interleave((in + view * sinogram.pitch()).rows(), sinogram.columns, padded + lanes, lanes);
    });
    // Going down a narrow strip, each view needs nearly the same bins as for the row above.
    machine.pool.forEach(ceilDivide(image.columns, lanes), [&](int strip, int) {
      float pixels[kMostLanes * kMostLanes];
      for (int row = 0; row < image.rows; row++) {
        kernels.smear(packed, views, sinogram.rows, sinogram.columns, row, strip * lanes, pixels);
        kernels.deinterleave(pixels, lanes, lanes, (out + (row * image.pitch() + strip * lanes)).rows(), false);
      }
    });
  }
}

}  // namespace tomaid
