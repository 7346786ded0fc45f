#pragma once

#include <cmath>
#include <mutex>
#include <numeric>

#include "projector.h"

namespace tomaid {

// Joseph's projector where the rays of each view share a slope. It fills the lanes with one slice, whatever the angles
// and the axis. simd/phases.h has the method; this cuts the image into bands of lines, and each view into strips of rays.
class ParallelProjector {
 public:
  ParallelProjector(SliceShape image, SliceShape sinogram, const RayTable& table, Machine& machine)
      : image(image), sinogram(sinogram), stripWidth_(machine.kernels.stripWidth) {
    require(table.count == static_cast<size_t>(sinogram.rows) * sinogram.columns, "Each bin needs one ray.");
    for (const bool steep : {true, false}) {
      Family family{steep, steep ? image.rows : image.columns, steep ? image.columns : image.rows, {}};
      std::vector<int> rows;
      for (int row = 0; row < sinogram.rows; row++) {
        if (static_cast<bool>(table.steep[firstRayOf(row)]) == steep) rows.push_back(row);
      }
      family.views.resize(rows.size());
      machine.pool.forEach(static_cast<int>(rows.size()), [&](int at, int) { family.views[at] = viewOf(family, table, rows[at]); });
      if (!family.views.empty()) families_.push_back(std::move(family));
    }
  }

  // Threads split the views. Each ray adds up its bands in order, so the split changes no result.
  void project(Machine& machine, const Slices& images, const Slices& sinograms) const {
    const int familyCount = static_cast<int>(families_.size()), slices = static_cast<int>(images.size());
    const int parts = ceilDivide(machine.pool.size(), std::max(familyCount * slices, 1));
    machine.pool.forEach(slices * familyCount * parts, [&](int task, int thread) {
      const int slice = task / (familyCount * parts), part = task % parts;
      const Family& family = families_[task / parts % familyCount];
      const View* views = family.views.data();
      const View *first = views + family.views.size() * part / parts, *end = views + family.views.size() * (part + 1) / parts;
      for (const View* view = first; view < end; view++) {
        std::fill_n(sinograms[slice] + view->row * sinogram.pitch(), sinogram.columns, 0.0f);
      }
      for (int band = 0; band < family.bands() && first < end; band++) {
        float* pixels = clearedBand(machine, thread, family);
        forEachPixel(family, band, images[slice], pixels, [](float own, float& copy) { copy = own; });
        forEachStrip(family, band, first, end, pixels, sinograms[slice], machine.kernels.projectStrip);
      }
    });
  }

  // Threads split the bands of both families. A pixel is the sum of two terms, so their order changes no result.
  void backproject(Machine& machine, const Slices& sinograms, const Slices& images) const {
    for (float* slice : images) std::fill_n(slice, image.rows * image.pitch(), 0.0f);
    std::vector<std::mutex> writing(images.size());
    const int firstBands = families_.front().bands(), bands = firstBands + (families_.size() > 1 ? families_.back().bands() : 0);
    machine.pool.forEach(static_cast<int>(images.size()) * bands, [&](int task, int thread) {
      const int slice = task / bands;
      const bool isFirst = task % bands < firstBands;
      const Family& family = isFirst ? families_.front() : families_.back();
      const int band = task % bands - (isFirst ? 0 : firstBands);
      float* pixels = clearedBand(machine, thread, family);
      const View* views = family.views.data();
      forEachStrip(family, band, views, views + family.views.size(), pixels, sinograms[slice], machine.kernels.backprojectStrip);
      const std::lock_guard lock(writing[slice]);
      forEachPixel(family, band, images[slice], pixels, [](float& own, float sum) { own += sum; });
    });
  }

  const SliceShape image, sinogram;

 private:
  // A strip of so many lines stays in the second-level cache. In a lower band, each ray's own work would outweigh its pixels'.
  static constexpr int kMostLines = 768;

  // A view's rays meet a line `shift + phase` columns from where they meet the image's middle line.
  struct Lines {
    // As a Strip at column 0 takes them, between their two stops.
    std::vector<PhasedLine> phased;
    std::vector<int32_t> shifts;
    int32_t leastShift, mostShift;
  };

  struct View {
    int row;
    float length;
    std::vector<Lines> bands;
    // Strip after strip, each in order of limit.
    std::vector<PhasedRay> rays;
    std::vector<int> stripStarts;
  };

  // The steep views, whose rays step through the image's rows, or the others, whose rays step through its columns.
  struct Family {
    bool steep;
    int lines, columns;
    std::vector<View> views;

    int bands() const { return ceilDivide(lines, kMostLines); }
    int top(int band) const { return static_cast<int>(static_cast<int64_t>(lines) * band / bands()); }
    // Rays that meet the middle line further than this from the image miss it.
    int reach() const { return lines / 2 + 3; }
  };

  size_t firstRayOf(int view) const { return static_cast<size_t>(view) * sinogram.columns; }
  // A ray reads its own column and the next two.
  int stripStep() const { return stripWidth_ - 2; }
  int stripCount(const Family& family) const { return ceilDivide(family.columns + 2 * family.reach(), stripStep()); }
  // Neighbouring lines share a margin as wide as a strip. An odd number of cache lines spreads them over the cache's sets.
  int bandPitch(const Family& family) const { return pitchOf(family.columns + stripWidth_) | kRowAlignment; }

  View viewOf(const Family& family, const RayTable& table, int row) const {
    const size_t first = firstRayOf(row);
    const double slope = table.slope[first];
    View view{row, static_cast<float>(table.length[first]), {}, {}, std::vector<int>(stripCount(family) + 1)};

    std::vector<std::pair<int, PhasedRay>> rays;
    for (int bin = 0; bin < sinogram.columns; bin++) {
      require(std::isfinite(table.start[first + bin]) && std::abs(slope) <= 1, "A ray's start or slope is out of range.");
      require(table.slope[first + bin] == slope && table.steep[first + bin] == table.steep[first], "A view's rays are not parallel.");
      const double at = table.start[first + bin] + slope * (family.lines / 2) + family.reach();
      if (at < 0 || at >= family.columns + 2 * family.reach()) continue;
      const int whole = static_cast<int>(at), strip = whole / stripStep();
      rays.push_back({strip, {static_cast<float>(whole + 1 - at), whole % stripStep(), bin}});
      view.stripStarts[strip + 1]++;
    }
    std::stable_sort(rays.begin(), rays.end(), [](const auto& a, const auto& b) {
      return a.first != b.first ? a.first < b.first : a.second.limit < b.second.limit;
    });
    view.rays.reserve(rays.size());
    for (const auto& ray : rays) view.rays.push_back(ray.second);
    std::partial_sum(view.stripStarts.begin(), view.stripStarts.end(), view.stripStarts.begin());

    for (int band = 0; band < family.bands(); band++) view.bands.push_back(linesOf(family, band, slope));
    return view;
  }

  Lines linesOf(const Family& family, int band, double slope) const {
    const int top = family.top(band), count = family.top(band + 1) - top;
    const auto position = [&](int line) { return slope * (top + line - family.lines / 2); };
    const auto shiftOf = [&](int line) { return static_cast<int32_t>(std::floor(position(line))); };
    std::vector<std::pair<float, int>> order(count);
    for (int line = 0; line < count; line++) order[line] = {static_cast<float>(position(line) - shiftOf(line)), line};
    std::sort(order.begin(), order.end());

    Lines lines{std::vector<PhasedLine>(count + 2, {-1, 0}), std::vector<int32_t>(count),
                std::min(shiftOf(0), shiftOf(count - 1)), std::max(shiftOf(0), shiftOf(count - 1))};
    for (int i = 0; i < count; i++) {
      lines.shifts[i] = shiftOf(order[i].second);
      lines.phased[i + 1] = {order[i].first, order[i].second * bandPitch(family) + lines.shifts[i]};
    }
    lines.phased.back().phase = kPastAllPhases;
    return lines;
  }

  // The first pixel of a band of zeros, in the thread's scratch memory.
  float* clearedBand(Machine& machine, int thread, const Family& family) const {
    const size_t floats = static_cast<size_t>(ceilDivide(family.lines, family.bands())) * bandPitch(family) + stripWidth_;
    float* memory = machine.scratch[thread].reserve(floats);
    std::fill_n(memory, floats, 0.0f);
    return memory + stripWidth_;
  }

  // Calls visit(pixel of the slice, its place in the band).
  template <typename Visit>
  void forEachPixel(const Family& family, int band, float* __restrict slice, float* __restrict pixels, Visit visit) const {
    constexpr int kTile = 8;
    const int top = family.top(band), lines = family.top(band + 1) - top, columns = family.columns;
    const ptrdiff_t pitch = bandPitch(family), ownPitch = image.pitch();
    if (family.steep) {
      for (int line = 0; line < lines; line++) {
        for (int column = 0; column < columns; column++) visit(slice[(top + line) * ownPitch + column], pixels[line * pitch + column]);
      }
      return;
    }
    for (int left = 0; left < columns; left += kTile) {
      const int right = std::min(left + kTile, columns);
      for (int line = 0; line < lines; line++) {
        for (int column = left; column < right; column++) visit(slice[column * ownPitch + top + line], pixels[line * pitch + column]);
      }
    }
  }

  // One strip of neighbouring views covers nearly the same pixels, so the views are the inner loop.
  void forEachStrip(const Family& family, int band, const View* first, const View* end, float* pixels, float* views,
                    void (*kernel)(const Strip&)) const {
    PhasedLine kept[kMostLines + 2] = {{-1, 0}};
    for (int strip = 0; strip < stripCount(family); strip++) {
      const int left = strip * stripStep() - family.reach();
      for (const View* view = first; view < end; view++) {
        const int firstRay = view->stripStarts[strip], rayCount = view->stripStarts[strip + 1] - firstRay;
        const Lines& lines = view->bands[band];
        // The shifts at which a strip still touches the image.
        const int least = 1 - stripWidth_ - left, most = family.columns - 1 - left;
        if (rayCount == 0 || lines.mostShift < least || lines.leastShift > most) continue;
        const PhasedLine* phased = lines.phased.data() + 1;
        int count = static_cast<int>(lines.shifts.size());
        if (lines.leastShift < least || lines.mostShift > most) {
          PhasedLine* next = kept + 1;
          for (const int32_t shift : lines.shifts) {
            *next = *phased++;
            next += static_cast<unsigned>(shift - least) <= static_cast<unsigned>(most - least);
          }
          next->phase = kPastAllPhases;
          phased = kept + 1;
          count = static_cast<int>(next - phased);
        }
        kernel({pixels, left, phased, count, &view->rays[firstRay], rayCount, views + view->row * sinogram.pitch(), view->length});
      }
    }
  }

  int stripWidth_;
  std::vector<Family> families_;
};

}  // namespace tomaid
