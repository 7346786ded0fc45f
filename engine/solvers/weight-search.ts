export interface WeightTrial {
  readonly weight: number;
  readonly loss: number;
}

const mostTrials = 24;

type Loss = (weight: number) => Promise<number>;

/** Minimises a loss with one valley over a positive weight, and returns the best that it has tried. */
export async function searchWeight(lossAt: Loss, first: number, factor = 1.4): Promise<WeightTrial> {
  const { best, bottom } = await findValley(lossAt, first, factor);
  const loss = bottom === best.weight ? best.loss : await lossAt(bottom);
  return loss < best.loss ? { weight: bottom, loss } : best;
}

export interface Walk {
  /** No weight below it is worth trying. */
  readonly least?: number;
  /** Where the bottom lies on the way from the first trial (0) to the second (1), if the caller can tell from those two. */
  bottomOfFirstTwo?(): number | undefined;
}

/**
 * Walks downhill by a factor until the loss rises. `bottom` is then that of the parabola, in log weight, through the last
 * three trials.
 */
export async function findValley(
  lossAt: Loss,
  first: number,
  factor: number,
  { least = 0, bottomOfFirstTwo }: Walk = {},
): Promise<{ best: WeightTrial; bottom: number }> {
  const attempt = async (weight: number) => ({ weight, loss: await lossAt(weight) });
  let [behind, best] = [await attempt(first), await attempt(first * factor)];
  const share = bottomOfFirstTwo?.();
  if (best.loss > behind.loss) [behind, best] = [best, behind];
  if (share !== undefined) return { best, bottom: first * factor ** share };
  const stride = best.weight / behind.weight;

  for (let trials = 2; trials < mostTrials; trials++) {
    if (stride < 1 && best.weight <= (1 + 1e-9) * least) break;
    const ahead = await attempt(best.weight * stride);
    if (ahead.loss < best.loss) {
      [behind, best] = [best, ahead];
      continue;
    }
    const bend = behind.loss - 2 * best.loss + ahead.loss;
    return { best, bottom: best.weight * stride ** (bend > 0 ? (behind.loss - ahead.loss) / (2 * bend) : 0) };
  }
  return { best, bottom: best.weight };
}
