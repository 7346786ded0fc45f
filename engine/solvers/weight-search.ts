export interface WeightTrial {
  readonly weight: number;
  readonly loss: number;
}

const mostTrials = 24;

/**
 * Minimises a loss with one valley over a positive weight. It walks downhill by a factor until the loss rises, then
 * tries the bottom of the parabola, in log weight, through the last three.
 */
export async function searchWeight(
  lossAt: (weight: number) => Promise<number>,
  first: number,
  factor = 1.4,
): Promise<WeightTrial> {
  const attempt = async (weight: number) => ({ weight, loss: await lossAt(weight) });
  let [behind, best] = [await attempt(first), await attempt(first * factor)];
  if (best.loss > behind.loss) [behind, best] = [best, behind];
  const stride = best.weight / behind.weight;

  for (let trials = 2; trials < mostTrials; trials++) {
    const ahead = await attempt(best.weight * stride);
    if (ahead.loss < best.loss) {
      [behind, best] = [best, ahead];
      continue;
    }
    const bend = behind.loss - 2 * best.loss + ahead.loss;
    if (!(bend > 0)) return best;
    const bottom = await attempt(best.weight * stride ** ((behind.loss - ahead.loss) / (2 * bend)));
    return bottom.loss < best.loss ? bottom : best;
  }
  return best;
}
