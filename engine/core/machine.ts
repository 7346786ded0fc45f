/**
 * The memory and cores that this process may use. Containers and schedulers limit both through Linux's control groups.
 * Node reads the memory limit of the process's own group only, whereas Slurm sets it on the job's, some levels up. Node 20
 * does not read CPU quotas at all.
 */
import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { posix } from 'node:path';

/** The text of a file, or '' where there is none. */
type ReadText = (path: string) => string;

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

const fieldsOfLines = (text: string, separator: string) => text.split('\n').map((line) => line.split(separator));

/** The folders of this process's group and of all visible groups above it, in version 1 and version 2. */
function groupFolders(controller: 'memory' | 'cpu', read: ReadText): string[] {
  const memberships = fieldsOfLines(read('/proc/self/cgroup'), ':');
  return fieldsOfLines(read('/proc/self/mountinfo'), ' ').flatMap((mount) => {
    const [mountedGroup, mountPoint] = mount.slice(3);
    const [type, , options] = mount.slice(mount.indexOf('-') + 1);
    const wanted = type === 'cgroup2' ? '' : controller;
    if (type !== 'cgroup2' && !(type === 'cgroup' && options.split(',').includes(controller))) return [];
    const membership = memberships.find((fields) => fields.at(1)?.split(',').includes(wanted));
    if (!membership) return [];
    // A container may have only its own part of the tree mounted.
    const steps = posix.relative(mountedGroup, membership.slice(2).join(':')).split('/').filter(Boolean);
    if (steps[0] === '..') return [];
    return [mountPoint, ...steps.map((_, last) => posix.join(mountPoint, ...steps.slice(0, last + 1)))];
  });
}

/** A missing file, "max" and −1 all mean no limit. */
const tightest = (limits: number[]) => Math.min(...limits.filter((limit) => limit > 0));

/** Either is Infinity where no group sets it. */
export function controlGroupLimits(read = readText): { bytes: number; cores: number } {
  const number = (folder: string, name: string) => Number(read(`${folder}/${name}`));
  const bytes = groupFolders('memory', read).flatMap((folder) =>
    ['memory.max', 'memory.high', 'memory.limit_in_bytes'].map((name) => number(folder, name)),
  );
  const cores = groupFolders('cpu', read).flatMap((folder) => {
    const [quota, period] = read(`${folder}/cpu.max`).split(' ').map(Number);
    return [quota / period, number(folder, 'cpu.cfs_quota_us') / number(folder, 'cpu.cfs_period_us')];
  });
  return { bytes: tightest(bytes), cores: tightest(cores) };
}

/** In bytes. */
export function memoryLimit(): number {
  return Math.min(totalmem(), controlGroupLimits().bytes);
}

/** How many threads can compute at once. */
export function coreCount(): number {
  return Math.min(availableParallelism(), Math.ceil(controlGroupLimits().cores));
}
