/** A job's options as the words of its command, and those as text for a shell. */
import { flagOf } from '../core/errors.js';

/** The option that each command's plain arguments fill. */
export const plainArguments = {
  convert: 'inputs',
  simulate: 'images',
  train: 'images',
  reconstruct: 'scan',
  evaluate: 'images',
  sweep: 'images',
} as const;

export type CommandName = keyof typeof plainArguments;

export interface CommandLine {
  /** The words of each command, from `tomaid` on. Each is run if the one before it succeeded. */
  readonly commands: readonly (readonly string[])[];
  /** For sh, bash and zsh. */
  readonly posix: string;
  readonly powershell: string;
  /** Reasons why the result may differ. */
  readonly notes: readonly string[];
}

/** Numbers keep all their digits. A value that looks like a flag is tied to its own with "=". */
export function flagWords(options: object, group = ''): string[] {
  return Object.entries(options).flatMap(([name, value]: [string, unknown]) => {
    const flag = flagOf(group + name);
    if (value === undefined) return [];
    if (typeof value === 'boolean') return value ? flag : flag.replace('--', '--no-');
    if (typeof value === 'object' && value && !Array.isArray(value)) return flagWords(value, `${group}${name}-`);
    const texts = [value].flat().map(String);
    if (texts.some((text) => text.startsWith('-'))) return texts.map((text) => `${flag}=${text}`);
    return texts.length > 0 ? [flag, ...texts] : [];
  });
}

export function commandWords(name: CommandName, options: Record<string, unknown>): string[] {
  const { [plainArguments[name]]: plain = [], ...flags } = options;
  const paths = [plain].flat().map((path) => String(path).replace(/^-/, './-'));
  return ['tomaid', name, ...paths, ...flagWords(flags)];
}

/** Nothing is special between single quotes. zsh would expand a word that begins with "=". */
export function quotedForPosix(word: string): string {
  return /^[\w./:,+-][\w./:,+=-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** PowerShell reads bare words such as 1e-8, 007 or 1,2 as numbers and lists, and takes curly quotes for straight ones. */
export function quotedForPowerShell(word: string): string {
  return /^((--)?[a-z][\w-]*|0|[1-9]\d{0,8})$/i.test(word) ? word : `'${word.replace(/['‘’‚‛]/g, '$&$&')}'`;
}

export function commandLineOf(commands: readonly (readonly string[])[], notes: readonly string[] = []): CommandLine {
  const lines = (quoted: (word: string) => string) => commands.map((words) => words.map(quoted).join(' '));
  return {
    commands,
    posix: lines(quotedForPosix).join(' &&\n'),
    // Windows PowerShell has no &&.
    powershell: lines(quotedForPowerShell).reduceRight((rest, line) => `${line}; if ($?) { ${rest} }`),
    notes,
  };
}
