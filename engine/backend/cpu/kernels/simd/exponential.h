// exp and log to about two units in float32's last place, from the bits of the exponent and a short series.
#pragma once

#include <limits>

#include "vec.h"

namespace {

constexpr float kTwoTo23 = 8388608.0f, kExponentBias = 127.0f;
// ln 2 in two parts. The first has so few digits that its product with an exponent is exact.
constexpr float kLn2High = 0.693359375f, kLn2Low = -2.12194440e-4f;

// 2ⁿ for a whole n from −127, which gives 0, to 128, which gives infinity.
inline Vec powerOfTwo(Vec n) { return withBits(multiply(add(n, broadcast(kExponentBias)), broadcast(kTwoTo23))); }

// For v from −127 on.
inline Vec nearestWhole(Vec v) { return subtract(truncate(add(v, broadcast(128.5f))), broadcast(128)); }

// eˣ = 2ⁿ·eʳ with |r| ≤ ln 2 / 2, where seven terms of Taylor's series suffice.
inline Vec exponential(Vec v) {
  const Vec x = minimum(maximum(v, broadcast(-88)), broadcast(89));
  const Vec n = nearestWhole(multiply(x, broadcast(1.44269504f)));
  const Vec r = subtractProduct(n, broadcast(kLn2Low), subtractProduct(n, broadcast(kLn2High), x));
  Vec sum = broadcast(1);
  TOMAID_UNROLL
  for (int term = 7; term >= 1; term--) sum = multiplyAdd(multiply(r, broadcast(1.0f / term)), sum, broadcast(1));
  return multiply(sum, powerOfTwo(n));
}

// ln x = n ln 2 + 2 artanh s, with x = 2ⁿm, m in [¾, 1½] and s = (m − 1)/(m + 1).
inline Vec logarithm(Vec x) {
  const Vec roughLog2 = subtract(multiply(bitsOf(x), broadcast(1 / kTwoTo23)), broadcast(kExponentBias));
  const Vec n = minimum(maximum(nearestWhole(roughLog2), broadcast(-126)), broadcast(127));
  const Vec m = divide(x, powerOfTwo(n));
  const Vec s = divide(subtract(m, broadcast(1)), add(m, broadcast(1))), square = multiply(s, s);
  Vec sum = broadcast(0);
  TOMAID_UNROLL
  for (int power = 9; power >= 1; power -= 2) sum = multiplyAdd(sum, square, broadcast(2.0f / power));
  const Vec result = multiplyAdd(n, broadcast(kLn2High), multiplyAdd(n, broadcast(kLn2Low), multiply(s, sum)));
  // The root is NaN below 0, and 0 at 0.
  return ifPositive(x, result, subtract(squareRoot(x), broadcast(std::numeric_limits<float>::infinity())));
}

}  // namespace
