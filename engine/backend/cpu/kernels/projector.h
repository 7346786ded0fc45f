#pragma once

#include "machine.h"

namespace tomaid {

// The arrays of `JosephTable` in joseph.ts.
struct RayTable {
  size_t count;
  const uint8_t* steep;
  const double *start, *slope, *length;
};

// Joseph's projector for any set of rays, a vector's worth of slices at a time.
class Projector {
 public:
  Projector(SliceShape image, SliceShape sinogram, const RayTable& table);
  Projector(const Projector&) = delete;

  void project(Machine& machine, const Slices& images, const Slices& sinograms) const;
  void backproject(Machine& machine, const Slices& sinograms, const Slices& images) const;

  const SliceShape image, sinogram;

 private:
  // The steep rays, which step through the image's rows, or the others, which step through its columns.
  struct Family {
    bool steep;
    int lines, columns;
    std::vector<Ray> rays;
    std::vector<Bundle> bundles;
  };

  template <typename Move>
  void forEachRun(const Family& family, const Band& band, int lanes, Move move) const;

  std::vector<Family> families_;
};

}  // namespace tomaid
