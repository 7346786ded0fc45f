// Reads JavaScript values into C++ ones. Anything of the wrong type or size throws.
#pragma once

#include <napi.h>

#include <cmath>

#include "program.h"
#include "projector.h"

namespace tomaid {

constexpr int kMostSide = 1 << 20;

inline int integerOf(Napi::Value value, int low, int high) {
  const double number = value.As<Napi::Number>().DoubleValue();
  require(number >= low && number <= high && number == std::floor(number), "A size or a count is out of range.");
  return static_cast<int>(number);
}

template <typename T>
Napi::TypedArrayOf<T> arrayOf(Napi::Value value, napi_typedarray_type type) {
  require(value.IsTypedArray() && value.As<Napi::TypedArray>().TypedArrayType() == type, "An array has the wrong type.");
  return value.As<Napi::TypedArrayOf<T>>();
}

inline Napi::Float32Array floatsOf(Napi::Value value) { return arrayOf<float>(value, napi_float32_array); }
inline Napi::Float64Array doublesOf(Napi::Value value) { return arrayOf<double>(value, napi_float64_array); }
inline Napi::Int32Array integersOf(Napi::Value value) { return arrayOf<int32_t>(value, napi_int32_array); }

template <typename T>
std::vector<T> copyOf(Napi::TypedArrayOf<T> array) {
  return {array.Data(), array.Data() + array.ElementLength()};
}

inline SliceShape shapeOf(Napi::Value value) {
  const auto shape = value.As<Napi::Object>();
  return {integerOf(shape["channels"], 1, 4096), integerOf(shape["rows"], 1, kMostSide), integerOf(shape["columns"], 1, kMostSide)};
}

inline std::vector<SliceStore::Handle> handlesOf(Napi::Value value) {
  std::vector<SliceStore::Handle> handles;
  const Napi::Float64Array array = doublesOf(value);
  for (size_t i = 0; i < array.ElementLength(); i++) {
    const double handle = array[i];
    require(handle >= 0 && handle < 0x1p53 && handle == std::floor(handle), "This is not a handle.");
    handles.push_back(static_cast<SliceStore::Handle>(handle));
  }
  return handles;
}

inline Slices slicesOf(SliceStore& store, Napi::Value handles, SliceShape shape) {
  Slices slices;
  for (const SliceStore::Handle handle : handlesOf(handles)) slices.push_back(store.data(handle, shape));
  return slices;
}

// It points into the arrays, so it lasts only as long as the call.
inline RayTable rayTableOf(Napi::Value value) {
  const auto table = value.As<Napi::Object>();
  // All getters run before any pointer is taken, because one could detach an array.
  const Napi::Value start = table["start"], slope = table["slope"], length = table["length"];
  const auto steep = arrayOf<uint8_t>(table["steep"], napi_uint8_array);
  const auto column = [&](Napi::Value values) {
    const auto array = doublesOf(values);
    require(array.ElementLength() == steep.ElementLength(), "The columns of a ray table differ in length.");
    return array.Data();
  };
  require(steep.ElementLength() > 0, "There are no rays.");
  return {steep.ElementLength(), steep.Data(), column(start), column(slope), column(length)};
}

template <typename Kind>
Kind kindOf(Napi::Object object) {
  return static_cast<Kind>(integerOf(object["kind"], 0, static_cast<int>(Kind::Count) - 1));
}

inline Slot slotOf(SliceStore& store, const Program& program, Napi::Object object) {
  Slot slot{kindOf<SlotKind>(object), 1, 1, {}, {}};
  if (slot.kind == SlotKind::Scalar) slot.values = copyOf(floatsOf(object["values"]));
  if (slot.kind == SlotKind::Ring) slot.depth = integerOf(object["depth"], 1, kMostSide);
  if (slot.kind == SlotKind::Ring || slot.kind == SlotKind::Tensor) slot.channels = integerOf(object["channels"], 1, kMostSide);
  if (slot.kind == SlotKind::Tensor) slot.slices = slicesOf(store, object["handles"], {slot.channels, program.rows, program.columns});
  return slot;
}

inline Stage stageOf(Napi::Object object) {
  Stage stage{};
  stage.kind = kindOf<StageKind>(object);
  stage.lead = integerOf(object["lead"], 0, kMostSide);
  if (stage.kind == StageKind::Pointwise) {
    stage.channels = integerOf(object["channels"], 1, kMostSide);
    const std::vector<int32_t> words = copyOf(integersOf(object["code"]));
    require(words.size() % 5 == 0, "An instruction has five words.");
    for (size_t i = 0; i < words.size(); i += 5) {
      stage.code.push_back({static_cast<Op>(words[i]), words[i + 1], words[i + 2], words[i + 3], words[i + 4]});
    }
    return stage;
  }
  stage.input = integerOf(object["input"], 0, kMostSide);
  stage.output = integerOf(object["output"], 0, kMostSide);
  stage.size = integerOf(object["size"], 1, kMostSide);
  if (stage.kind == StageKind::Filter) stage.weights = copyOf(floatsOf(object["weights"]));
  return stage;
}

inline Program programOf(SliceStore& store, Napi::Value value) {
  const auto object = value.As<Napi::Object>();
  Program program{integerOf(object["slices"], 0, kMostSide), integerOf(object["rows"], 1, kMostSide),
                  integerOf(object["columns"], 1, kMostSide), {}, {}, integerOf(object["sumCount"], 0, kMostSide)};
  const auto slots = object.Get("slots").As<Napi::Array>(), stages = object.Get("stages").As<Napi::Array>();
  for (uint32_t i = 0; i < slots.Length(); i++) program.slots.push_back(slotOf(store, program, slots.Get(i).As<Napi::Object>()));
  for (uint32_t i = 0; i < stages.Length(); i++) program.stages.push_back(stageOf(stages.Get(i).As<Napi::Object>()));
  check(program);
  return program;
}

}  // namespace tomaid
