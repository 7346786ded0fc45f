#pragma once

#include "projector.h"

namespace tomaid {

// Fills the lanes when there are few slices: the eight mirror images of a square slice go through an eighth of the
// rays, or the slice and its half turn through half of them. mirrors.ts folds the rays, and names the bits of a mirror.
class MirroredProjector {
 public:
  // bins[mirror·folded.count + ray] is the bin of the full sinogram that this pair gives, or −1.
  MirroredProjector(SliceShape image, SliceShape sinogram, const RayTable& folded, const int32_t* bins,
                    size_t binCount);

  void project(Machine& machine, const Slices& images, const Slices& sinograms);
  void backproject(Machine& machine, const Slices& sinograms, const Slices& images);

  const SliceShape image, sinogram;

 private:
  void makeRoom(size_t slices);
  size_t slicesAtOnce() const { return kMostLanes / mirrors_; }
  // Of a pair of planes, the second is flipped both ways.
  int mirrorOf(int plane) const { return mirrors_ == 2 ? 3 * (plane % 2) : plane % mirrors_; }

  Projector folded_;
  size_t rayCount_;
  // Two or eight.
  int mirrors_;
  // As `bins`, but as offsets into a stored slice.
  std::vector<int32_t> offsets_;
  Floats memory_;
  Slices mirroredImages_, foldedSinograms_;
};

}  // namespace tomaid
