/** A real Slurm of one node, with its own configuration, ports, key and state. It listens on loopback only. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { available } from './needs.js';
import { until } from './processes.js';

/** It runs none of them: without a configuration, Slurm's commands look for a controller in the DNS. */
export function hasSlurm() {
  const isInstalled = (name) => process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, name)));
  const installed = ['munged', 'slurmctld', 'slurmd', 'sbatch', 'unshare'].every(isInstalled);
  const mayRun = installed && process.getuid() === 0 && spawnSync('unshare', ['--uts', 'true']).status === 0;
  return available('slurm-wlm and munge, and root to run them', mayRun);
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** The addresses on which a port is open, in the kernel's hexadecimal. */
function addressesListeningOn(port) {
  const tables = ['/proc/net/tcp', '/proc/net/tcp6'].filter(existsSync).map((path) => readFileSync(path, 'utf8'));
  const sockets = [...tables.join('\n').matchAll(/^ *\d+: (\w+):(\w+) \S+ 0A /gm)];
  return sockets.filter((socket) => parseInt(socket[2], 16) === port).map((socket) => socket[1]);
}

const configuration = (folder, [controllerPort, nodePort]) => `
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
# A requeued job is held back until its credential has expired.
AuthInfo=socket=${folder}/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
SlurmctldLogFile=${folder}/slurmctld.log
SlurmdLogFile=${folder}/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/pgid
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=short Nodes=localhost Default=YES State=UP
`;

export async function startSlurm(folder) {
  const ports = await freePorts(2);
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SLURM|SBATCH|SQUEUE|SCANCEL)_/.test(name));
  const env = { ...Object.fromEntries(inherited), SLURM_CONF: join(folder, 'slurm.conf') };
  writeFileSync(env.SLURM_CONF, configuration(folder, ports));
  writeFileSync(join(folder, 'munge.key'), randomBytes(128), { mode: 0o600 });

  const daemons = [];
  // Slurm binds to the address of the host's name, so each daemon gets a namespace in which that name is localhost.
  const start = (...command) => {
    const named = ['--uts', 'sh', '-c', 'hostname localhost && exec "$@"', 'sh'];
    const daemon = spawn('unshare', [...named, ...command], { env, cwd: folder, stdio: 'ignore' });
    daemons.unshift({ daemon, ended: once(daemon, 'exit') });
  };
  const ask = (command, ...args) => execFileSync(command, args, { env, encoding: 'utf8' }).trim();
  const stopDaemons = async () => {
    for (const { daemon, ended } of daemons) await (daemon.kill('SIGTERM'), ended);
  };

  try {
    const files = { socket: 'socket', 'key-file': 'key', 'pid-file': 'pid', 'seed-file': 'seed' };
    const paths = Object.entries(files).map(([flag, extension]) => `--${flag}=${folder}/munge.${extension}`);
    // --force lets the socket lie in a folder that only we can enter.
    start('munged', '--foreground', '--force', ...paths);
    await until(() => existsSync(join(folder, 'munge.socket')), 50);
    start('slurmctld', '-D');
    start('slurmd', '-D');
    await until(() => ports.every((port) => addressesListeningOn(port).length > 0), 100);
    const addresses = ports.flatMap(addressesListeningOn);
    if (addresses.some((address) => address !== '0100007F')) throw new Error(`Slurm listens on ${addresses}.`);
    await until(() => ask('sinfo', '--noheader', '--format=%t') === 'idle', 200);
  } catch (error) {
    await stopDaemons();
    throw error;
  }

  async function stop() {
    try {
      ask('scancel', '--partition=short');
      await until(() => ask('squeue', '--noheader') === '', 200);
    } finally {
      await stopDaemons();
    }
  }
  return { env, ask, stop };
}
