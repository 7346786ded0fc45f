<!-- Where a run stands, and what its solver is doing. -->
<script lang="ts">
  import ShieldCheck from '@lucide/svelte/icons/shield-check';
  import ShieldQuestionMark from '@lucide/svelte/icons/shield-question-mark';
  import { count, decibels, duration, percent, plural, short } from '../../lib/format.js';
  import { tip } from '../../lib/tooltip.js';
  import { axes, gainChart, lossChart, validationChart } from '../../charts/traces.js';
  import type { FollowedRun } from '../../state/followed-run.svelte.js';

  let { run }: { run: FollowedRun } = $props();

  const phases = {
    'lower level': 'Reconstructing the training slices',
    adjoint: 'Solving the adjoint problem, for the hypergradient',
    modulus: 'Measuring the curvature, for the error bounds',
    validation: 'Reconstructing the slices to validate on',
  };
  const solvers = { lbfgs: 'L-BFGS', cg: 'Conjugate gradients', pdhg: 'PDHG', fista: 'FISTA' };
  const boundHints = {
    certified:
      'The curvature behind the error bounds is proven, so each accepted step certainly lowers the exact loss.',
    estimated:
      'The curvature behind the error bounds is measured, with a margin, and not proven. This is usual for CT.',
  };

  const latest = $derived(run.lines.at(-1));
  const step = $derived(run.last('start', 'step', 'warmup', 'crops', 'epoch', 'weight'));
  const bounds = $derived(step && 'certified' in step ? (step.certified ? 'certified' : 'estimated') : undefined);
  const lowestOfSearch = () => Math.min(...run.lines.flatMap((line) => (line.type === 'weight' ? line.loss : [])));
  const cheapPhase = $derived(run.hasTruth ? 'crops' : 'windows');
  const numbers = $derived([
    {
      ...axes.step,
      value: step?.type === 'warmup' ? 'warm-up' : step?.type === 'crops' ? cheapPhase : count(step?.step ?? 0),
    },
    { label: 'Loss', hint: lossChart.hint, value: short(step?.type === 'weight' ? lowestOfSearch() : step?.loss) },
    run.hasTruth
      ? { label: 'Validation PSNR', hint: validationChart.hint, value: decibels(run.last('validation')?.psnr) }
      : { label: 'Fall of the misfit', hint: gainChart.hint, value: percent(run.validationGain) },
    { ...axes.budget, value: count(latest?.budget ?? 0) },
    { ...axes.seconds, value: duration(latest?.seconds ?? 0) },
  ]);

  const activity = $derived(run.training?.activity);
  const progress = $derived(run.training?.progress);
  const now = $derived.by(() => {
    const holder = run.state?.holder;
    if (activity) {
      const { phase, solver, iteration, unsolved, error, tolerance } = activity;
      const accuracy = error === undefined ? '' : ` · error ${short(error, 2)}, wanted ${short(tolerance, 2)}`;
      return [
        phases[phase],
        `${solvers[solver]}, iteration ${iteration} · ${plural(unsolved, 'slice')} to go${accuracy}`,
      ];
    }
    if (run.isOurs) return [progress?.task ?? 'Starting the engine'];
    if (run.status === 'halting') return ['Stopping.'];
    if (holder) return ['Following another process', `Process ${holder.pid} on ${holder.host} trains this run.`];
    return [run.status === 'paused' ? 'Paused.' : latest?.type === 'end' ? latest.message : 'Not training.'];
  });
</script>

<section class="card" aria-label="Progress">
  <dl>
    {#each numbers as { label, hint, value } (label)}
      <div>
        <dt class="muted small"><span class="explained" {@attach tip(hint)}>{label}</span></dt>
        <dd data-name={label}>{value}</dd>
      </div>
    {/each}
    {#if bounds}
      <div>
        <dt class="muted small"><span class="explained" {@attach tip(boundHints[bounds])}>Bounds</span></dt>
        <dd>
          <span class="badge {bounds === 'certified' ? 'good' : 'caution'}" {@attach tip(boundHints[bounds])}>
            {#if bounds === 'certified'}<ShieldCheck size={12} />{:else}<ShieldQuestionMark size={12} />{/if}{bounds}
          </span>
        </dd>
      </div>
    {/if}
  </dl>
  <div class="now grow">
    <p class="row">
      <span class:truncate={run.isOurs} class="grow">{now[0]}</span>
      {#if progress?.secondsLeft}<span class="muted small number">
          about {duration(progress.secondsLeft)} left
        </span>{/if}
    </p>
    {#if now[1]}<p class="muted small truncate">{now[1]}</p>{/if}
  </div>
  {#if progress}<i style:width="{(100 * progress.done) / progress.total}%"></i>{/if}
</section>

<style>
  section {
    position: relative;
    display: flex;
    flex: none;
    align-items: center;
    gap: 24px;
    height: 62px;
    padding: 0 16px;
    overflow: hidden;
    font-variant-numeric: tabular-nums;
  }
  dl {
    display: flex;
    gap: clamp(16px, 2vw, 44px);
    white-space: nowrap;
  }
  dd {
    display: flex;
    align-items: center;
    min-width: 48px;
    height: 25px;
    font-size: 17px;
    font-weight: 560;
  }
  .now {
    padding-left: 24px;
    border-left: 1px solid var(--line);
  }
  i {
    position: absolute;
    bottom: 0;
    left: 0;
    height: 3px;
    background: var(--accent);
  }
</style>
