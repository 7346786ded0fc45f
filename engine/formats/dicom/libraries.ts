/** Loaded at their first use, so that a command that meets no DICOM file does not wait for them. */
import { createRequire } from 'node:module';

interface CharacterSets {
  convertBytes(characterSet: string, bytes: Uint8Array, options: { vr: string }): string;
}

function onDemand(name: string): () => unknown {
  let library: unknown;
  return () => (library ??= createRequire(import.meta.url)(name));
}

export const dicomParser = onDemand('dicom-parser') as () => typeof import('dicom-parser');
export const characterSets = onDemand('dicom-character-set') as () => CharacterSets;
