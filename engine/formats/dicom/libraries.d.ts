/** Types for libraries that bring none. */
declare module 'dicom-character-set' {
  export function convertBytes(characterSet: string, bytes: Uint8Array, options: { vr: string }): string;
}
