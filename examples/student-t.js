// Roth and Black's Fields of Experts: R(x) = γ Σ α log(1 + (Kx)²/s²), with a trained weight α > 0 for each filter. It
// charges little more for a high edge than for a low one, and so is not convex.
import { convolve, defineModel, derivativeFilters, perChannel } from 'tomaid';

export default defineModel({
  name: 'student-t',
  shapes: { K: [16, 1, 5, 5], logWeight: [16] },
  start: ({ K }, random) => derivativeFilters(K, random),
  value(x, { K, logWeight }, { w }) {
    const responses = convolve(K, x).over(5 * w);
    return responses.squared().plus(1).log().times(perChannel(logWeight, x).exp());
  },
});
