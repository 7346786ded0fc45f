// Projection and backprojection with a slice in each lane: weights are shared, loads are whole vectors, nothing gathers.
#pragma once

#include "../kernels.h"
#include "vec.h"

namespace {

using tomaid::kBand;
using tomaid::kBandMargin;
using tomaid::kOneColumn;

// Floats from one column of a band to the next.
constexpr int kColumnStep = kBand * kLanes;

// Where one ray meets each line of a band: between the pixel at `offset` and its right neighbour, `weight` of the way.
struct Crossing {
  alignas(64) int32_t offset[kBand];
  alignas(64) float weight[kBand];
  float* pixels;
  float* value;
  float length;
};

// Whole columns are split off first, so the float32 weights are good to a few millionths in an image of any size.
inline void cross(const tomaid::Band& band, const tomaid::Ray& ray, int64_t position, Crossing& crossing) {
  const int64_t fromMargin = position + kBandMargin * kOneColumn;
  const int64_t whole = fromMargin >> tomaid::kFractionBits;
  // Adding kBand keeps every position positive, where truncation is the floor.
  const Vec first = multiplyAdd(broadcast(static_cast<float>(fromMargin & (kOneColumn - 1))), broadcast(1.0f / kOneColumn),
                                broadcast(kBand));
  const Vec slope = broadcast(ray.slope);
  TOMAID_UNROLL
  for (int line = 0; line < kBand; line += kLanes) {
    const Vec lines = load(kCounting + line);
    const Vec at = multiplyAdd(slope, lines, first);
    const Vec column = truncate(at);
    store(crossing.weight + line, subtract(at, column));
    const Vec lineOffset = multiplyAdd(lines, broadcast(kLanes), broadcast(-kBand * kColumnStep));
    storeTruncated(crossing.offset + line, multiplyAdd(column, broadcast(kColumnStep), lineOffset));
  }
  crossing.pixels = band.pixels + whole * kColumnStep;
  crossing.value = band.sinogram + static_cast<ptrdiff_t>(ray.index) * kLanes;
  crossing.length = ray.length;
  prefetch(crossing.value);
}

// Visits every ray that touches the band. All bundles move across it together, a few columns at a time, so the pixels
// in use stay in the first-level cache. Each crossing is worked out some rays before its visit, to hide its latency.
template <typename Visit>
inline void sweep(const tomaid::Band band, Visit visit) {
  constexpr int64_t kStride = 12 * kOneColumn;
  constexpr unsigned kAhead = 8;
  constexpr int kHalf = kBand / 2;
  Crossing queue[kAhead];
  unsigned queued = 0;

  const int64_t left = (-1 - kHalf) * kOneColumn, right = (band.columns + kHalf) * kOneColumn;
  for (int b = 0; b < band.bundleCount; b++) band.cursors[b] = band.bundles[b].begin;
  for (int64_t front = 0; front < right + kStride; front += kStride) {
    const bool last = front >= right;
    for (int b = 0; b < band.bundleCount; b++) {
      const tomaid::Ray* ray = band.cursors[b];
      for (const tomaid::Ray* end = band.bundles[b].end; ray < end; ray++) {
        const int64_t position = ray->start + ray->step * band.firstLine;
        const int64_t middle = position + ray->step * kHalf;
        if (middle >= front && !last) break;
        if (middle <= left || middle >= right) continue;
        Crossing& crossing = queue[queued % kAhead];
        if (queued++ >= kAhead) visit(crossing);
        cross(band, *ray, position, crossing);
      }
      band.cursors[b] = ray;
      if (b + 2 < band.bundleCount) {
        const char* upcoming = reinterpret_cast<const char*>(band.cursors[b + 2]);
        TOMAID_UNROLL
        for (int line = 0; line < 4; line++) prefetch(upcoming + 64 * line);
      }
    }
  }
  for (unsigned i = queued > kAhead ? queued - kAhead : 0; i < queued; i++) visit(queue[i % kAhead]);
}

void projectBand(const tomaid::Band& band) {
  sweep(band, [](const Crossing& crossing) {
    Vec base = broadcast(0), rise[2] = {base, base};
    TOMAID_UNROLL
    for (int line = 0; line < kBand; line++) {
      const float* pixel = crossing.pixels + crossing.offset[line];
      const Vec here = load(pixel);
      base = add(base, here);
      rise[line % 2] =
          multiplyAdd(broadcast(crossing.weight[line]), subtract(load(pixel + kColumnStep), here), rise[line % 2]);
    }
    const Vec sum = add(base, add(rise[0], rise[1]));
    store(crossing.value, multiplyAdd(broadcast(crossing.length), sum, load(crossing.value)));
  });
}

void backprojectBand(const tomaid::Band& band) {
  sweep(band, [](const Crossing& crossing) {
    const Vec value = multiply(broadcast(crossing.length), load(crossing.value));
    float* const pixels = crossing.pixels;
    TOMAID_UNROLL
    for (int line = 0; line < kBand; line++) {
      float* pixel = pixels + crossing.offset[line];
      const Vec weight = broadcast(crossing.weight[line]);
      store(pixel, subtractProduct(weight, value, add(load(pixel), value)));
      store(pixel + kColumnStep, multiplyAdd(weight, value, load(pixel + kColumnStep)));
    }
  });
}

void smear(const float* sinogram, const tomaid::ViewMap* views, int viewCount, int bins, int row, int column,
           float* out) {
  const Vec zero = broadcast(0), one = broadcast(1);
  const Vec columns = add(load(kCounting), broadcast(static_cast<float>(column)));
  const auto affine = [&](const float (&map)[3]) {
    return multiplyAdd(broadcast(map[1]), columns, broadcast(map[0] * static_cast<float>(row) + map[2]));
  };
  Vec sum[kLanes];
  for (Vec& pixel : sum) pixel = zero;
  for (int view = 0; view < viewCount; view++, sinogram += (bins + 3) * kLanes) {
    const Vec denominator = affine(views[view].denominator);
    const Vec inverse = ifPositive(denominator, divide(one, denominator), zero);
    const Vec padded = multiplyAdd(affine(views[view].numerator), inverse, one);
    const Vec at = ifPositive(padded, minimum(padded, broadcast(static_cast<float>(bins + 1))), zero);
    const Vec weight = multiply(inverse, inverse), upper = multiply(weight, subtract(at, truncate(at)));
    int32_t bin[kLanes];
    float lowerWeight[kLanes], upperWeight[kLanes];
    storeTruncated(bin, at);
    store(lowerWeight, subtract(weight, upper));
    store(upperWeight, upper);
    TOMAID_UNROLL
    for (int i = 0; i < kLanes; i++) {
      const float* values = sinogram + bin[i] * kLanes;
      sum[i] = multiplyAdd(broadcast(lowerWeight[i]), load(values), sum[i]);
      sum[i] = multiplyAdd(broadcast(upperWeight[i]), load(values + kLanes), sum[i]);
    }
  }
  for (int i = 0; i < kLanes; i++) store(out + i * kLanes, sum[i]);
}

}  // namespace
