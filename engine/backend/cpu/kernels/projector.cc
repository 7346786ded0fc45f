#include "projector.h"

#include <cmath>
#include <tuple>

namespace tomaid {
namespace {

// Rays within this range of slopes keep their order, to a few pixels, from one side of the image to the other.
constexpr double kBundleWidth = 1.0 / 32;

constexpr double kFarOut = 1 << 22;

int bundleOf(const Ray& ray) { return static_cast<int>(std::floor(ray.slope / kBundleWidth)); }

// A band's scratch memory, for one task.
class BandBuffer {
 public:
  BandBuffer(Machine& machine, int thread, int columns, const Bundle* bundles, int bundleCount)
      : floats_(static_cast<size_t>(columns + 2 * kBandMargin) * kBand * machine.kernels.lanes),
        cursors_(bundleCount),
        band_{machine.scratch[thread].reserve(floats_), 0, columns, bundles, bundleCount, cursors_.data(),
              machine.packedSinograms.data()} {}

  const Band& at(int firstLine) {
    band_.firstLine = firstLine;
    return band_;
  }

  void clear() { std::fill_n(band_.pixels, floats_, 0.0f); }

 private:
  size_t floats_;
  std::vector<const Ray*> cursors_;
  Band band_;
};

}  // namespace

Projector::Projector(SliceShape image, SliceShape sinogram, const RayTable& table) : image(image), sinogram(sinogram) {
  require(table.count <= static_cast<size_t>(sinogram.rows) * sinogram.columns, "There are more rays than bins.");
  require(table.count <= INT32_MAX, "There are too many rays.");
  families_.reserve(2);
  for (const bool steep : {true, false}) {
    Family family{steep, steep ? image.rows : image.columns, steep ? image.columns : image.rows, {}, {}};
    for (size_t i = 0; i < table.count; i++) {
      require(std::isfinite(table.start[i]) && std::abs(table.slope[i]) <= 1, "A ray's start or slope is out of range.");
      if (static_cast<bool>(table.steep[i]) != steep) continue;
      // A ray that starts this far out misses the image, wherever exactly that is.
      const double start = std::clamp(table.start[i], -kFarOut, kFarOut);
      family.rays.push_back({std::llround(start * kOneColumn), std::llround(table.slope[i] * kOneColumn),
                             static_cast<float>(table.slope[i]), static_cast<float>(table.length[i]), static_cast<int32_t>(i)});
    }
    const auto order = [&](const Ray& ray) {
      return std::make_tuple(bundleOf(ray), ray.start + ray.step * (family.lines / 2), ray.index);
    };
    std::sort(family.rays.begin(), family.rays.end(), [&](const Ray& a, const Ray& b) { return order(a) < order(b); });
    for (const Ray& ray : family.rays) {
      if (family.bundles.empty() || bundleOf(ray) != bundleOf(*family.bundles.back().begin)) {
        family.bundles.push_back({&ray, &ray});
      }
      family.bundles.back().end++;
    }
    if (!family.rays.empty()) families_.push_back(std::move(family));
  }
}

// Calls move(offset in the image, pixel count, place in the band, step in the band) for each piece of an image row
// that lies in the band.
template <typename Move>
void Projector::forEachRun(const Family& family, const Band& band, int lanes, Move move) const {
  const int lines = std::min(kBand, family.lines - band.firstLine);
  const ptrdiff_t columnStep = kBand * lanes;
  float* origin = band.pixels + kBandMargin * columnStep;
  if (family.steep) {
    for (int line = 0; line < lines; line++) {
      move((band.firstLine + line) * image.pitch(), image.columns, origin + line * lanes, columnStep);
    }
  } else {
    for (int row = 0; row < image.rows; row++) move(row * image.pitch() + band.firstLine, lines, origin + row * columnStep, lanes);
  }
}

// Threads split the rays. Each ray adds up its bands in order, so the split changes no result.
void Projector::project(Machine& machine, const Slices& images, const Slices& sinograms) const {
  const Kernels& kernels = machine.kernels;
  const int lanes = kernels.lanes, familyCount = static_cast<int>(families_.size());
  const size_t viewFloats = static_cast<size_t>(sinogram.columns) * lanes;
  float* packed = machine.packedSinograms.reserve(sinogram.rows * viewFloats);
  const int parts = ceilDivide(machine.pool.size(), std::max(familyCount, 1));

  for (size_t first = 0; first < images.size(); first += lanes) {
    const LaneGroup in(images, first, lanes), out(sinograms, first, lanes);
    machine.pool.forEach(sinogram.rows, [&](int view, int) { std::fill_n(packed + view * viewFloats, viewFloats, 0.0f); });
    machine.pool.forEach(familyCount * parts, [&](int task, int thread) {
      const Family& family = families_[task / parts];
      std::vector<Bundle> share;
      for (size_t b = task % parts; b < family.bundles.size(); b += parts) share.push_back(family.bundles[b]);
      if (share.empty()) return;
      BandBuffer buffer(machine, thread, family.columns, share.data(), static_cast<int>(share.size()));
      for (int line = 0; line < family.lines; line += kBand) {
        if (line == 0 || line + kBand > family.lines) buffer.clear();
        const Band& band = buffer.at(line);
        forEachRun(family, band, lanes, [&](ptrdiff_t offset, int count, float* place, ptrdiff_t step) {
          kernels.interleave((in + offset).rows(), count, place, step);
        });
        kernels.projectBand(band);
      }
    });
    machine.pool.forEach(sinogram.rows, [&](int view, int) {
      kernels.deinterleave(packed + view * viewFloats, lanes, sinogram.columns, (out + view * sinogram.pitch()).rows(), false);
    });
  }
}

// Threads split the bands, so no two write one pixel.
void Projector::backproject(Machine& machine, const Slices& sinograms, const Slices& images) const {
  const Kernels& kernels = machine.kernels;
  const int lanes = kernels.lanes;
  const size_t viewFloats = static_cast<size_t>(sinogram.columns) * lanes;
  float* packed = machine.packedSinograms.reserve(sinogram.rows * viewFloats);

  for (size_t first = 0; first < images.size(); first += lanes) {
    const LaneGroup in(sinograms, first, lanes), out(images, first, lanes);
    machine.pool.forEach(sinogram.rows, [&](int view, int) {
      kernels.interleave((in + view * sinogram.pitch()).rows(), sinogram.columns, packed + view * viewFloats, lanes);
    });
    for (const Family& family : families_) {
      const bool accumulate = &family != &families_.front();
      machine.pool.forEach(ceilDivide(family.lines, kBand), [&](int task, int thread) {
        BandBuffer buffer(machine, thread, family.columns, family.bundles.data(), static_cast<int>(family.bundles.size()));
        buffer.clear();
        const Band& band = buffer.at(task * kBand);
        kernels.backprojectBand(band);
        forEachRun(family, band, lanes, [&](ptrdiff_t offset, int count, float* place, ptrdiff_t step) {
          kernels.deinterleave(place, step, count, (out + offset).rows(), accumulate);
        });
      });
    }
  }
}

}  // namespace tomaid
