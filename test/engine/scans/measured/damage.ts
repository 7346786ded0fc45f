/** A copy that is cut short, or has a few of its first `span` bytes changed. */
export function damage(original, random, span = original.length) {
  if (random.uniform() < 0.2) return original.subarray(0, random.integer(original.length));
  const bytes = Buffer.from(original);
  for (let count = 1 + random.integer(6); count > 0; count--) {
    bytes[random.integer(span)] = [0, 0x7f, 0xff, random.integer(256)][random.integer(4)];
  }
  return bytes;
}
