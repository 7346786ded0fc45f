/** The Method of Adaptive Inexact Descent, the paper's Algorithm 3. docs/method.md lists where this departs from it. */
import { clamp, dot, norm } from '../core/numbers.js';
import { DivergenceError } from '../solvers/stopping.js';
import type { Constraints, LossBounds, Oracle } from './oracle.js';
import { addScaled, inverseHessianTimes, remember, type CurvaturePair } from './quasi-newton.js';

export const directionNames = ['lbfgs', 'gradient'] as const;

export interface MaidSettings {
  readonly direction: (typeof directionNames)[number];
  /** ρ̲ and ρ̄: what α is multiplied by after a rejected trial, and after a step. */
  readonly rhoDown: number;
  readonly rhoUp: number;
  /** ν̲ and ν̄: what ε is multiplied by when it proves too loose, and after a step. */
  readonly nuDown: number;
  readonly nuUp: number;
  /** δ follows ε to this power. A step's decrease goes as ‖z‖², so ½ keeps z's relative error level. */
  readonly deltaPower: number;
  /** λ: the share of the predicted decrease that a step must prove. */
  readonly lambda: number;
  /** max_BT. */
  readonly backtracks: number;
}

/** All that MAID carries from one step to the next. */
export interface MaidState {
  readonly theta: Float64Array;
  /** Absent at first, where it is to be derived. */
  readonly alpha?: number;
  readonly epsilon: number;
  readonly delta: number;
  readonly pairs: readonly CurvaturePair[];
  /** The last step, and the hypergradient from before it. */
  readonly last?: { readonly s: Float64Array; readonly z: Float64Array };
}

/** One test of ψ(α) ≤ 0. An `unproven` trial lowered the loss by less than the error terms. */
export interface Trial {
  readonly verdict: 'accepted' | 'too long' | 'unproven';
  readonly alpha: number;
  readonly epsilon: number;
  readonly delta: number;
  readonly loss: LossBounds;
}

export interface Step extends Trial {
  readonly gradientNorm: number;
  readonly next: MaidState;
}

/** A step with no curvature to go by moves θ by this share of its length. */
const firstMove = 0.03;

/** No quasi-Newton step moves θ by more than this share of its length. */
const longestMove = 0.3;

/** A step that gains less than this share of its predicted decrease has overshot: a shorter one gains more. */
const leastShareToProve = 0.1;

/** How often ε is tightened for one α, how many α are tried, and how often a step starts over, before giving up on each. */
const mostTightenings = 5;
const mostTrials = 30;
const mostRestarts = 4;

/** ψ(α) ≤ 0 proves that the exact loss fell by `wanted`, though both solves were inexact. */
function decreaseIsProven(before: LossBounds, after: LossBounds, wanted: number): boolean {
  return after.upper - before.lower + wanted <= 0;
}

/** A trial whose solver diverges is a step that went much too far. */
function asEndlessLoss(error: unknown): LossBounds {
  if (error instanceof DivergenceError) return { value: Infinity, lower: Infinity, upper: Infinity, atFloor: true };
  throw error;
}

/** Takes one step whose decrease is proven. Returns nothing where no accuracy within reach can prove one. */
export async function maidStep(
  oracle: Oracle,
  constraints: Constraints,
  settings: MaidSettings,
  state: MaidState,
  onTrial: (trial: Trial) => void = () => undefined,
): Promise<Step | undefined> {
  const { theta, last } = state;
  let { epsilon, delta } = state;

  for (let restart = 0; restart <= mostRestarts; restart++) {
    let before = await oracle.solve('current', epsilon);
    const gradient = await oracle.hypergradient(delta);
    const restrict = (direction: Float64Array) => constraints.restrict(direction, theta, gradient);
    const z = restrict(gradient);
    if (norm(z) === 0) return undefined;

    // A direction that has failed twice is not helped by accuracy, so its curvature pairs are dropped.
    const usesPairs = settings.direction === 'lbfgs' && restart < 2;
    const pairs = !usesPairs
      ? []
      : last
        ? remember(state.pairs, { s: last.s, y: addScaled(z, -1, last.z) })
        : state.pairs;
    const direction = restrict(searchDirection(settings, constraints, theta, z, pairs));
    // α starts afresh with each restart, or loose tolerances would shrink it for good. The first pair rescales d.
    let alpha =
      (pairs.length === 1 ? undefined : state.alpha) ??
      (settings.direction === 'lbfgs' ? 1 : (firstMove * norm(theta)) / norm(direction));

    for (
      let backtracksLeft = settings.backtracks + restart, trials = 0;
      backtracksLeft > 0 && trials < mostTrials;
      trials++
    ) {
      const proposed = constraints.project(addScaled(theta, -alpha, direction));
      const s = addScaled(proposed, -1, theta);
      const predicted = Math.max(-dot(z, s), 0);
      const wanted = settings.lambda * predicted;
      oracle.propose(proposed);

      let trial: Trial;
      for (let tightening = 0; ; tightening++) {
        const loss = await oracle.solve('trial', epsilon).catch(asEndlessLoss);
        const isWorthProving = before.value - loss.value > Math.max(wanted, leastShareToProve * predicted);
        const verdict = decreaseIsProven(before, loss, wanted) ? 'accepted' : isWorthProving ? 'unproven' : 'too long';
        onTrial((trial = { verdict, alpha, epsilon, delta, loss }));
        if (verdict !== 'unproven' || loss.atFloor || tightening === mostTightenings) break;
        // Only the error terms fail the test, so the same step is tried again more accurately.
        epsilon *= settings.nuDown;
        delta *= settings.nuDown ** settings.deltaPower;
        before = await oracle.solve('current', epsilon);
      }

      if (trial.verdict === 'accepted') {
        oracle.accept();
        return {
          ...trial,
          gradientNorm: norm(z),
          next: { ...loosened(settings, trial), theta: proposed, pairs, last: { s, z } },
        };
      }
      // A parabola's bottom gains half of the prediction. Short of it, a shorter step is only harder to prove.
      const gainedShare = (before.value - trial.loss.value) / predicted;
      if (trial.verdict === 'unproven' && gainedShare > 1 / 3) break;
      // A step far up the other side says nothing against the direction, and shows where the bottom lies.
      const isFarTooLong = gainedShare < -3;
      if (!isFarTooLong) backtracksLeft--;
      alpha *=
        isFarTooLong && settings.direction === 'lbfgs'
          ? clamp(0.5 / (1 - gainedShare), 0.05, settings.rhoDown)
          : settings.rhoDown;
      // A trial that diverged tells nothing of the valley, so the next is no longer than a first step.
      if (trial.loss.value === Infinity) alpha = Math.min(alpha, (firstMove * norm(theta)) / norm(direction));
    }
    if (before.atFloor && pairs.length === 0) return undefined;
    epsilon *= settings.nuDown;
    delta *= settings.nuDown;
  }
  return undefined;
}

/** α, ε and δ for the step after an accepted one. */
function loosened({ direction, rhoUp, nuUp, deltaPower }: MaidSettings, { alpha, epsilon, delta }: Trial) {
  return {
    alpha: Math.min(rhoUp * alpha, direction === 'lbfgs' ? 1 : Infinity),
    epsilon: nuUp * epsilon,
    delta: nuUp ** deltaPower * delta,
  };
}

/** The non-adaptive piggyback: one gradient step with α, ε and δ as they are, taken whatever it does to the loss. */
export async function fixedStep(oracle: Oracle, constraints: Constraints, state: MaidState): Promise<Step> {
  const { theta, epsilon, delta } = state;
  const gradient = await oracle.hypergradient(delta);
  const z = constraints.restrict(gradient, theta, gradient);
  const direction = inMetric(constraints, z);
  const alpha = state.alpha ?? (firstMove * norm(theta)) / norm(direction);
  const proposed = constraints.project(addScaled(theta, -alpha, direction));
  oracle.propose(proposed);
  const loss = await oracle.solve('trial', epsilon);
  oracle.accept();
  return {
    verdict: 'accepted',
    alpha,
    epsilon,
    delta,
    loss,
    gradientNorm: norm(z),
    next: { ...state, theta: proposed, alpha },
  };
}

/** d, for the step θ − αd. Quasi-Newton directions are scaled so that α = 1 is the natural step. */
function searchDirection(
  settings: MaidSettings,
  constraints: Constraints,
  theta: Float64Array,
  z: Float64Array,
  pairs: readonly CurvaturePair[],
): Float64Array {
  const scale = (vector: Float64Array) => inMetric(constraints, vector);
  if (settings.direction === 'gradient') return scale(z);
  const direction = pairs.length > 0 ? inverseHessianTimes(pairs, z, scale) : scale(z);
  const share = norm(direction) / (norm(theta) || 1);
  const factor = pairs.length > 0 ? Math.min(longestMove / share, 1) : firstMove / share;
  return direction.map((value) => factor * value);
}

function inMetric(constraints: Constraints, gradient: Float64Array): Float64Array {
  return constraints.precondition?.(gradient) ?? gradient;
}
