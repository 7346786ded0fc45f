// Joseph's method for the rays of one parallel view through one slice, with neighbouring pixels in the lanes.
//
// A ray at i + 1 − t meets line r at i + kᵣ + (1 − t + ψᵣ), with whole i and kᵣ. So it passes between the pixels i + kᵣ
// and the next if ψᵣ < t, and one further right if not. Take the lines in order of their phase ψ, and keep the running
// sums P[i] = Σ xᵣ[i + kᵣ] and Q[i] = Σ ψᵣ xᵣ[i + kᵣ]. With ΔP = P[i] − 2P[i + 1] + P[i + 2], the ray's sum is exactly
//
//   tΔP − ΔQ, when the phase reaches t,   plus   (1 + t)P[i + 1] − tP[i + 2] − Q[i + 1] + Q[i + 2], at the end.
//
// That is one load and two operations for a vector of pixels, and nothing gathers.
#pragma once

#include "../kernels.h"
#include "vec.h"

namespace {

// P and Q stay in registers.
constexpr int kStripVectors = 6;
constexpr int kStripWidth = kStripVectors * kLanes;

void projectStrip(const tomaid::Strip& strip) {
  Vec p[kStripVectors], q[kStripVectors];
  TOMAID_UNROLL
  for (int v = 0; v < kStripVectors; v++) p[v] = q[v] = broadcast(0);
  alignas(64) float P[kStripWidth], Q[kStripWidth];
  const tomaid::PhasedLine* line = strip.lines;
  for (int r = 0; r <= strip.rayCount; r++) {
    const float limit = r < strip.rayCount ? strip.rays[r].limit : tomaid::kPastAllPhases;
    for (; line->phase < limit; line++) {
      const float* pixels = strip.pixels + (strip.left + line->offset);
      const Vec phase = broadcast(line->phase);
      TOMAID_UNROLL
      for (int v = 0; v < kStripVectors; v++) {
        const Vec x = loadOnce(pixels + v * kLanes);
        p[v] = add(p[v], x);
        q[v] = multiplyAdd(phase, x, q[v]);
      }
    }
    TOMAID_UNROLL
    for (int v = 0; v < kStripVectors; v++) {
      store(P + v * kLanes, p[v]);
      store(Q + v * kLanes, q[v]);
    }
    if (r == strip.rayCount) break;
    const int i = strip.rays[r].column;
    const auto bend = [i](const float* sums) { return (sums[i] - sums[i + 1]) + (sums[i + 2] - sums[i + 1]); };
    strip.view[strip.rays[r].bin] += strip.length * (limit * bend(P) - bend(Q));
  }
  for (int r = 0; r < strip.rayCount; r++) {
    const auto [t, i, bin] = strip.rays[r];
    strip.view[bin] += strip.length * (P[i + 1] + (t * (P[i + 1] - P[i + 2]) + (Q[i + 2] - Q[i + 1])));
  }
}

// The same steps, transposed and in reverse.
void backprojectStrip(const tomaid::Strip& strip) {
  alignas(64) float P[kStripWidth] = {}, Q[kStripWidth] = {}, bend[2 * kStripWidth] = {};
  bend[kStripWidth] = bend[kStripWidth + 2] = 1;
  bend[kStripWidth + 1] = -2;
  for (int r = 0; r < strip.rayCount; r++) {
    const auto [t, i, bin] = strip.rays[r];
    const float value = strip.length * strip.view[bin];
    P[i + 1] += (1 + t) * value;
    P[i + 2] -= t * value;
    Q[i + 1] -= value;
    Q[i + 2] += value;
  }
  Vec p[kStripVectors], q[kStripVectors];
  TOMAID_UNROLL
  for (int v = 0; v < kStripVectors; v++) {
    p[v] = load(P + v * kLanes);
    q[v] = load(Q + v * kLanes);
  }
  float* const band = strip.pixels;
  const int left = strip.left;
  const tomaid::PhasedLine* line = strip.lines + strip.lineCount - 1;
  for (int r = strip.rayCount - 1;; r--) {
    const float limit = r >= 0 ? strip.rays[r].limit : 0;
    for (; line->phase >= limit; line--) {
      float* pixels = band + (left + line->offset);
      const Vec phase = broadcast(line->phase);
      TOMAID_UNROLL
      for (int v = 0; v < kStripVectors; v++) {
        store(pixels + v * kLanes, add(load(pixels + v * kLanes), multiplyAdd(phase, q[v], p[v])));
      }
    }
    if (r < 0) return;
    const float value = strip.length * strip.view[strip.rays[r].bin];
    const Vec intoP = broadcast(limit * value), outOfQ = broadcast(value);
    TOMAID_UNROLL
    for (int v = 0; v < kStripVectors; v++) {
      const Vec weights = load(bend + kStripWidth - strip.rays[r].column + v * kLanes);
      p[v] = multiplyAdd(intoP, weights, p[v]);
      q[v] = subtractProduct(outOfQ, weights, q[v]);
    }
  }
}

}  // namespace
