import { describe, expect, it } from 'vitest';
import { controlGroupLimits } from '../../../engine/core/machine.js';

const version2 = '35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n';
const disk = '24 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n';

function limitsOf(cgroup, mountinfo, files) {
  const all = { '/proc/self/cgroup': cgroup, '/proc/self/mountinfo': mountinfo };
  for (const [name, text] of Object.entries(files)) all[`/sys/fs/cgroup/${name}`] = `${text}\n`;
  return controlGroupLimits((path) => all[path] ?? '');
}

describe('the limits of control groups', () => {
  it("finds Slurm's memory limit above the task's own group, and not that of another job", () => {
    const scope = 'system.slice/slurmstepd.scope';
    const limits = limitsOf(`0::/${scope}/job_7/step_batch/user/task_0\n`, disk + version2, {
      [`${scope}/job_7/step_batch/user/task_0/memory.max`]: 'max',
      [`${scope}/job_7/memory.max`]: 4e9,
      [`${scope}/job_7/cpu.max`]: 'max 100000',
      [`${scope}/job_8/memory.max`]: 1e9,
      [`${scope}/memory.max`]: 64e9,
    });
    expect(limits).toEqual({ bytes: 4e9, cores: Infinity });
  });

  it("finds a container's quota", () => {
    const files = { 'cpu.max': '150000 100000', 'memory.max': 3e9, 'memory.high': 2e9 };
    expect(limitsOf('0::/\n', version2, files)).toEqual({ bytes: 2e9, cores: 1.5 });
  });

  it('reads version 1, where a container has only its own group mounted', () => {
    const mounts = ['memory', 'cpu,cpuacct', 'cpuset'].map(
      (name) => `40 32 0:33 /docker/ab /sys/fs/cgroup/${name} ro - cgroup cgroup rw,${name}\n`,
    );
    const groups = '5:cpuset:/docker/ab\n4:memory:/docker/ab\n2:cpu,cpuacct:/docker/ab/inner\n0::/\n';
    const limits = limitsOf(groups, mounts.join(''), {
      'memory/memory.limit_in_bytes': 5e8,
      'cpu,cpuacct/cpu.cfs_quota_us': 200000,
      'cpu,cpuacct/cpu.cfs_period_us': 50000,
      'cpu,cpuacct/inner/cpu.cfs_quota_us': -1,
      'cpu,cpuacct/inner/cpu.cfs_period_us': 100000,
    });
    expect(limits).toEqual({ bytes: 5e8, cores: 4 });
  });

  it('finds none on a system without them', () => {
    expect(limitsOf('', '', {})).toEqual({ bytes: Infinity, cores: Infinity });
  });
});
