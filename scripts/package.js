/** Packages the built app for this platform into release/. Arguments go to electron-builder, as in `--linux dir`. */
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const builder = createRequire(import.meta.url).resolve('electron-builder/cli.js');

/** Where Electron cannot be downloaded, this names a folder that holds one, as it does for Electron's own launcher. */
const runtime = process.env.ELECTRON_OVERRIDE_DIST_PATH;
const runtimeArguments = runtime ? [`--config.electronDist=${runtime}`] : [];

const { status } = spawnSync(process.execPath, [builder, ...runtimeArguments, ...process.argv.slice(2)], {
  cwd: join(import.meta.dirname, '..'),
  stdio: 'inherit',
});
process.exitCode = status ?? 1;
