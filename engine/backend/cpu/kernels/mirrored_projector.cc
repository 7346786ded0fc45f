#include "mirrored_projector.h"

namespace tomaid {
namespace {

constexpr int kFoldedColumns = 1024;
constexpr int kStrip = 16;

// Calls visit(offset in the slice, offset in its mirror image) for each pixel of a strip of the slice's rows, in an
// order that walks along the mirror image's rows.
template <typename Visit>
void forEachPixel(SliceShape image, int mirror, int strip, Visit visit) {
  const bool flipColumns = mirror & 1, flipRows = mirror & 2, transposed = mirror & 4;
  const ptrdiff_t pitch = image.pitch(), last = image.rows - 1;
  const ptrdiff_t origin = (flipRows ? last * pitch : 0) + (flipColumns ? last : 0), down = flipRows ? -pitch : pitch;
  const int top = strip * kStrip, bottom = std::min(top + kStrip, image.rows);
  const auto walk = [&](auto across) {
    if (transposed) {
      for (int column = 0; column < image.columns; column++) {
        for (int row = top; row < bottom; row++) visit(row * pitch + column, origin + column * down + row * across());
      }
    } else {
      for (int row = top; row < bottom; row++) {
        for (int column = 0; column < image.columns; column++) visit(row * pitch + column, origin + row * down + column * across());
      }
    }
  };
  // A direction known when compiling lets the loops vectorise.
  flipColumns ? walk([] { return -1; }) : walk([] { return 1; });
}

}  // namespace

MirroredProjector::MirroredProjector(SliceShape image, SliceShape sinogram, const RayTable& folded, const int32_t* bins,
                                     size_t binCount)
    : image(image),
      sinogram(sinogram),
      folded_(image, {1, static_cast<int>(folded.count / kFoldedColumns + 1), kFoldedColumns}, folded),
      rayCount_(folded.count),
      mirrors_(binCount == 2 * rayCount_ ? 2 : 8) {
  require(binCount == mirrors_ * rayCount_, "Each folded ray needs two or eight bins.");
  require(image.rows == image.columns, "Only a square image has eight mirror images.");
  require(sinogram.floats() <= INT32_MAX, "The sinogram is too large.");
  for (size_t i = 0; i < mirrors_ * rayCount_; i++) {
    require(bins[i] < sinogram.rows * sinogram.columns, "A folded ray points past the sinogram.");
    const ptrdiff_t offset = bins[i] / sinogram.columns * sinogram.pitch() + bins[i] % sinogram.columns;
    offsets_.push_back(bins[i] < 0 ? -1 : static_cast<int32_t>(offset));
  }
}

void MirroredProjector::makeRoom(size_t slices) {
  const size_t planes = slices * mirrors_, planeFloats = image.floats() + folded_.sinogram.floats();
  if (memory_.size() < planes * planeFloats) std::fill_n(memory_.reserve(planes * planeFloats), planes * planeFloats, 0.0f);
  mirroredImages_.clear();
  foldedSinograms_.clear();
  for (size_t plane = 0; plane < planes; plane++) {
    mirroredImages_.push_back(memory_.data() + plane * planeFloats);
    foldedSinograms_.push_back(mirroredImages_.back() + image.floats());
  }
}

void MirroredProjector::project(Machine& machine, const Slices& images, const Slices& sinograms) {
  for (size_t first = 0; first < images.size(); first += slicesAtOnce()) {
    makeRoom(std::min(slicesAtOnce(), images.size() - first));
    const int planes = static_cast<int>(mirroredImages_.size());
    machine.pool.forEach(ceilDivide(image.rows, kStrip), [&](int strip, int) {
      for (int plane = 0; plane < planes; plane++) {
        const float* __restrict from = images[first + plane / mirrors_];
        float* __restrict to = mirroredImages_[plane];
        forEachPixel(image, mirrorOf(plane), strip, [=](ptrdiff_t own, ptrdiff_t mirrored) { to[mirrored] = from[own]; });
      }
    });
    folded_.project(machine, mirroredImages_, foldedSinograms_);
    machine.pool.forEach(planes, [&](int plane, int) {
      const int32_t* offsets = &offsets_[plane % mirrors_ * rayCount_];
      float* out = sinograms[first + plane / mirrors_];
      for (size_t ray = 0; ray < rayCount_; ray++) {
        if (offsets[ray] >= 0) out[offsets[ray]] = foldedSinograms_[plane][ray];
      }
    });
  }
}

void MirroredProjector::backproject(Machine& machine, const Slices& sinograms, const Slices& images) {
  for (size_t first = 0; first < images.size(); first += slicesAtOnce()) {
    makeRoom(std::min(slicesAtOnce(), images.size() - first));
    const int planes = static_cast<int>(mirroredImages_.size());
    machine.pool.forEach(planes, [&](int plane, int) {
      const int32_t* offsets = &offsets_[plane % mirrors_ * rayCount_];
      const float* in = sinograms[first + plane / mirrors_];
      for (size_t ray = 0; ray < rayCount_; ray++) foldedSinograms_[plane][ray] = offsets[ray] < 0 ? 0 : in[offsets[ray]];
    });
    folded_.backproject(machine, foldedSinograms_, mirroredImages_);
    machine.pool.forEach(ceilDivide(image.rows, kStrip), [&](int strip, int) {
      for (int plane = 0; plane < planes; plane++) {
        const float* __restrict from = mirroredImages_[plane];
        float* __restrict to = images[first + plane / mirrors_];
        if (plane % mirrors_ == 0) {
          forEachPixel(image, 0, strip, [=](ptrdiff_t own, ptrdiff_t mirrored) { to[own] = from[mirrored]; });
        } else {
          forEachPixel(image, mirrorOf(plane), strip, [=](ptrdiff_t own, ptrdiff_t mirrored) { to[own] += from[mirrored]; });
        }
      }
    });
  }
}

}  // namespace tomaid
