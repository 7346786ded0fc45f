// R(x) = γ Σ √(|K₁x|² + … + |K₄x|² + w²) over groups of four filters. A group's length stays the same when its
// responses are rotated into each other, as they are when an edge turns.
import { convolve, defineModel, derivativeFilters, sumChannels } from 'tomaid';

export default defineModel({
  name: 'grouped',
  shapes: { K: [16, 1, 5, 5] },
  convex: true,
  start: ({ K }, random) => derivativeFilters(K, random),
  value(x, { K }, { w }) {
    const squaredLengths = sumChannels(convolve(K, x).squared(), 4);
    return squaredLengths.plus(w * w).sqrt();
  },
});
