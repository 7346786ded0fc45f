/** `tomaid doctor`'s result in words. */
import type { Diagnosis } from '../../engine/index.js';
import { brief } from './text.js';

function backend(name: string, { available, findings }: { available: boolean; findings: readonly string[] }): string {
  return [`Backend ${name}: ${available ? 'available' : 'not available'}`, ...findings].join('\n  ');
}

export function diagnosed(diagnosis: Diagnosis): string {
  const { version, node, platform, processor, cores, memoryBytes, cpu, tensorflow, auto, regularizers } = diagnosis;
  return [
    `Tomaid ${version} on Node ${node}, ${platform}`,
    `${processor}, ${cores} ${cores === 1 ? 'core' : 'cores'}, ${brief(memoryBytes / 1e9)} GB of memory`,
    backend('cpu', cpu),
    backend('tensorflow', tensorflow),
    auto
      ? `--backend auto takes ${auto.backend}: ${auto.reason}.`
      : 'No backend can be chosen until the kernels are built.',
    `Built-in regularizers: ${regularizers.join(', ')}`,
  ].join('\n');
}
