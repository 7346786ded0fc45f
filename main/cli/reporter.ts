/** A job's events on stderr: lines that stay, and on a terminal one status line that is redrawn. */
import type { CommonEvent, TraceLine, TrainEvent } from '../../engine/index.js';
import { brief, duration, printable } from './text.js';

/** Seconds between two status lines, on a terminal and in a log. */
const pause = { terminal: 0.1, log: 10 };

export class Reporter {
  private progress = '';
  private activity = '';
  private shownAt = performance.now();
  private hasStatusLine = false;

  constructor(private readonly stream: NodeJS.WriteStream = process.stderr) {}

  handle(unknown: { type: string }): void {
    const event = unknown as CommonEvent | TrainEvent;
    if (event.type === 'note') this.print(event.message);
    else if (event.type === 'warning') this.print(`Warning: ${event.message}`);
    else if (event.type === 'trace') this.print(describeLine(event.line));
    else if (event.type === 'progress') {
      const left = event.secondsLeft === undefined ? '' : `, about ${duration(event.secondsLeft)} left`;
      this.progress = `${event.task}: ${Math.floor((100 * event.done) / (event.total || 1))}%${left}`;
      this.activity = '';
      this.showStatus();
    } else if (event.type === 'activity' && this.stream.isTTY) {
      this.activity = ` · ${event.phase}, ${event.solver} iteration ${event.iteration}, ${event.unsolved} slices to go`;
      this.showStatus();
    }
  }

  print(text?: string): void {
    if (text === undefined) return;
    this.clear();
    this.stream.write(`${printable(text)}\n`);
  }

  clear(): void {
    if (this.hasStatusLine) this.stream.write('\r\x1b[K');
    this.hasStatusLine = false;
  }

  private showStatus(): void {
    const { isTTY, columns } = this.stream;
    if (performance.now() - this.shownAt < 1000 * (isTTY ? pause.terminal : pause.log)) return;
    this.shownAt = performance.now();
    if (!isTTY) return this.print(this.progress);
    this.stream.write(`\r\x1b[K${printable(this.progress + this.activity).slice(0, (columns || 80) - 1)}`);
    this.hasStatusLine = true;
  }
}

function describeLine(line: TraceLine): string | undefined {
  const loss = 'loss' in line ? `loss ${line.loss.toPrecision(6)}` : '';
  const cells = (label: string, ...rest: string[]) => [label.padEnd(11), ...rest].join('  ');
  switch (line.type) {
    case 'start':
      return cells(
        'start',
        loss,
        `bounds are ${line.certified ? 'certified' : 'estimated'}${line.convex === false ? ', and the model is not convex' : ''}`,
      );
    case 'warmup':
    case 'step': {
      const numbers = Object.entries({ α: line.alpha, ε: line.epsilon, δ: line.delta, '‖z‖': line.gradientNorm });
      const label = `${line.type === 'step' ? 'step' : 'warm-up'} ${line.step}`;
      return cells(
        label,
        loss,
        ...numbers.map(([name, value]) => `${name} ${brief(value).padEnd(6)}`),
        `budget ${Math.round(line.budget)}`,
      );
    }
    case 'crops':
      return cells(
        `crops ${line.step}`,
        loss,
        `rate ${brief(line.learningRate).padEnd(7)}`,
        `budget ${Math.round(line.budget)}`,
      );
    case 'diverged':
      return cells('', `a solver diverged at α ${brief(line.alpha)}, so the step is shortened`);
    case 'epoch':
      return cells(`epoch ${line.step}`, loss, `rate ${brief(line.learningRate)}`);
    case 'weight':
      return cells(`γ ${brief(line.gamma)}`, loss);
    case 'validation':
      return cells('', `validation PSNR ${line.psnr.toFixed(2)} dB, SSIM ${line.ssim.toFixed(3)}`);
    case 'prediction': {
      const change = `${brief(100 * Math.abs(line.gain))}% ${line.gain < 0 ? 'above' : 'below'} the start's`;
      return cells('', `validation misfit ${line.misfit.toPrecision(6)}, ${change}${line.kept ? ': kept' : ''}`);
    }
    default:
      return undefined;
  }
}
