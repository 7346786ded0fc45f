// The addon's face to JavaScript. addon.ts declares the same methods.
#include <chrono>
#include <optional>

#include "arguments.h"
#include "fbp.h"
#include "mirrored_projector.h"
#include "parallel_projector.h"
#include "processor.h"

namespace tomaid {
namespace {

using Arguments = const Napi::CallbackInfo&;

Napi::Float64Array toJavaScript(Napi::Env env, const std::vector<double>& values) {
  auto array = Napi::Float64Array::New(env, values.size());
  std::copy(values.begin(), values.end(), array.Data());
  return array;
}

// Reading an argument can run a getter, which could free what the call already points to. So calls may not nest.
class OneCall {
 public:
  explicit OneCall(bool& inCall) : inCall_(inCall) {
    require(!inCall, "The device was called in the middle of another call.");
    inCall = true;
  }
  ~OneCall() { inCall_ = false; }

 private:
  bool& inCall_;
};

class Device : public Napi::ObjectWrap<Device> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Device", {
        method<&Device::open>("open"), method<&Device::close>("close"),
        method<&Device::allocate>("allocate"), method<&Device::release>("release"),
        method<&Device::transfer>("transfer"), method<&Device::run>("run"),
        method<&Device::createProjector>("createProjector"), method<&Device::releaseProjector>("releaseProjector"),
        method<&Device::applyProjector>("applyProjector"),
        method<&Device::multiply>("multiply"), method<&Device::smear>("smear"),
        method<&Device::peakFlops>("peakFlops"),
    });
  }

  explicit Device(Arguments info) : Napi::ObjectWrap<Device>(info) {}

 private:
  struct State {
    State(const Kernels& kernels, int threads) : machine(kernels, threads) {}

    Machine machine;
    SliceStore store;
    std::unordered_map<int, Projector> direct;
    std::unordered_map<int, MirroredProjector> mirrored;
    std::unordered_map<int, ParallelProjector> parallel;
    int lastProjector = 0;
  };

  using Method = Napi::Value (Device::*)(Arguments);

  template <Method Body>
  static PropertyDescriptor method(const char* name) {
    return InstanceMethod<&Device::guarded<Body>>(name);
  }

  template <Method Body>
  Napi::Value guarded(Arguments info) {
    try {
      const OneCall call(inCall_);
      return (this->*Body)(info);
    } catch (const Napi::Error&) {
      throw;
    } catch (const std::bad_alloc&) {
      Napi::Error error = Napi::Error::New(info.Env(), "Out of memory.");
      error.Set("code", "ENOMEM");
      throw error;
    } catch (const std::exception& error) {
      throw Napi::RangeError::New(info.Env(), error.what());
    }
  }

  State& state() {
    require(state_.has_value(), "This backend has been disposed of.");
    return *state_;
  }

  Napi::Value open(Arguments info) {
    const std::string level = info[0].As<Napi::String>();
    const auto levels = supportedKernels();
    const auto found = std::find_if(levels.begin(), levels.end(), [&](const Kernels* k) { return level == k->name; });
    require(found != levels.end(), "This processor lacks that SIMD level.");
    require(!state_, "This device is already open.");
    state_.emplace(**found, integerOf(info[1], 1, 1024));
    return Napi::Number::New(info.Env(), (*found)->lanes);
  }

  Napi::Value close(Arguments) {
    state_.reset();
    return {};
  }

  Napi::Value allocate(Arguments info) {
    const SliceShape shape = shapeOf(info[0]);
    return Napi::Number::New(info.Env(), static_cast<double>(state().store.allocate(shape)));
  }

  Napi::Value release(Arguments info) {
    for (const SliceStore::Handle handle : handlesOf(info[0])) state().store.release(handle);
    return {};
  }

  Napi::Value transfer(Arguments info) {
    const SliceShape shape = shapeOf(info[0]);
    const Slices slices = slicesOf(state().store, info[1], shape);
    Napi::Float32Array array = floatsOf(info[2]);
    const bool toHost = info[3].ToBoolean();
    const size_t count = slices.size() * shape.channels * shape.rows * shape.columns;
    require(array.ElementLength() == count, "The array's length does not match the tensor's shape.");
    float* host = array.Data();
    for (float* slice : slices) {
      for (int channel = 0; channel < shape.channels; channel++) {
        for (int row = 0; row < shape.rows; row++, host += shape.columns) {
          float* stored = slice + channel * shape.channelStride() + row * shape.pitch();
          toHost ? std::copy_n(stored, shape.columns, host) : std::copy_n(host, shape.columns, stored);
        }
      }
    }
    return {};
  }

  Napi::Value run(Arguments info) {
    const Program program = programOf(state().store, info[0]);
    return toJavaScript(info.Env(), evaluate(state().machine, program));
  }

  Napi::Value createProjector(Arguments info) {
    const SliceShape image = shapeOf(info[0]), sinogram = shapeOf(info[1]);
    const bool byViews = info[2].ToObject().Get("byViews").ToBoolean();
    const RayTable table = rayTableOf(info[2]);
    const int handle = ++state().lastProjector;
    if (byViews) {
      state().machine.pool.expect(sinogram.pixels(1));
      state().parallel.try_emplace(handle, image, sinogram, table, state().machine);
    } else if (info[3].IsUndefined()) {
      state().direct.try_emplace(handle, image, sinogram, table);
    } else {
      const Napi::Int32Array bins = integersOf(info[3]);
      state().mirrored.try_emplace(handle, image, sinogram, table, bins.Data(), bins.ElementLength());
    }
    return Napi::Number::New(info.Env(), handle);
  }

  Napi::Value releaseProjector(Arguments info) {
    const int handle = integerOf(info[0], 1, INT32_MAX);
    require(state().direct.erase(handle) + state().mirrored.erase(handle) + state().parallel.erase(handle) == 1, kNoProjector);
    return {};
  }

  Napi::Value applyProjector(Arguments info) {
    const int handle = integerOf(info[0], 1, INT32_MAX);
    const auto apply = [&](auto& projectors) {
      const auto found = projectors.find(handle);
      if (found == projectors.end()) return false;
      auto& projector = found->second;
      const Slices images = slicesOf(state().store, info[1], projector.image);
      const Slices sinograms = slicesOf(state().store, info[2], projector.sinogram);
      requirePaired(images, sinograms);
      Machine& machine = state().machine;
      machine.pool.expect(projector.image.pixels(images.size()));
      info[3].ToBoolean() ? projector.backproject(machine, sinograms, images) : projector.project(machine, images, sinograms);
      return true;
    };
    require(apply(state().direct) || apply(state().mirrored) || apply(state().parallel), kNoProjector);
    return {};
  }

  Napi::Value multiply(Arguments info) {
    const SliceShape in = shapeOf(info[0]), out = shapeOf(info[3]);
    require(in.channels == 1 && out.channels == 1 && in.rows == out.rows, "These shapes cannot be multiplied.");
    const Slices inputs = slicesOf(state().store, info[1], in), outs = slicesOf(state().store, info[4], out);
    const Slices matrix = slicesOf(state().store, info[2], {1, in.columns, out.columns});
    require(matrix.size() == 1, "The matrix must be a single slice.");
    requirePaired(inputs, outs);
    state().machine.pool.expect(in.pixels(inputs.size()));
    tomaid::multiply(state().machine, in, inputs, matrix[0], out.columns, outs);
    return {};
  }

  Napi::Value smear(Arguments info) {
    const SliceShape sinogram = shapeOf(info[0]), image = shapeOf(info[3]);
    require(sinogram.channels == 1 && image.channels == 1, "Sinograms and images have one channel.");
    const Slices sinograms = slicesOf(state().store, info[1], sinogram), images = slicesOf(state().store, info[4], image);
    const std::vector<float> maps = copyOf(floatsOf(info[2]));
    require(maps.size() == 6 * static_cast<size_t>(sinogram.rows), "Each view needs one map.");
    requirePaired(sinograms, images);
    std::vector<ViewMap> views;
    for (size_t i = 0; i < maps.size(); i += 6) {
      views.push_back({{maps[i], maps[i + 1], maps[i + 2]}, {maps[i + 3], maps[i + 4], maps[i + 5]}});
    }
    state().machine.pool.expect(image.pixels(images.size()));
    tomaid::smear(state().machine, sinogram, sinograms, views.data(), image, images);
    return {};
  }

  Napi::Value peakFlops(Arguments info) {
    constexpr int64_t kRounds = 1 << 20;
    Machine& machine = state().machine;
    machine.pool.expect(kRounds);
    std::vector<double> operations(16 * machine.pool.size());
    const auto start = std::chrono::steady_clock::now();
    machine.pool.forEach(static_cast<int>(operations.size()), [&](int task, int) { operations[task] = machine.kernels.saturate(kRounds); });
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    return Napi::Number::New(info.Env(), operations[0] * static_cast<double>(operations.size()) / seconds.count());
  }

  static void requirePaired(const Slices& inputs, const Slices& outputs) {
    require(inputs.size() == outputs.size(), "The input and the output differ in their number of slices.");
    require(inputs.empty() || inputs[0] != outputs[0], "The output must not be the input.");
  }

  static constexpr const char* kNoProjector = "A projector was used after it had been disposed of.";

  std::optional<State> state_;
  bool inCall_ = false;
};

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  auto levels = Napi::Array::New(env);
  for (const Kernels* kernels : supportedKernels()) levels[levels.Length()] = kernels->name;
  exports["simdLevels"] = levels;
  exports["Device"] = Device::define(env);
  return exports;
}

}  // namespace

NODE_API_MODULE(tomaid, initialise)

}  // namespace tomaid
