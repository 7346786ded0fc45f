/** A failure that we foresaw. Its message is for users: it names the cause and what to do, and needs no stack trace. */
export class TomaidError extends Error {
  override readonly name: string = 'TomaidError';
}

/** Bad usage or bad input. The command line exits with 2. */
export class InputError extends TomaidError {
  override readonly name: string = 'InputError';
}

/** What a front end needs in order to ask for a missing option. */
export interface Question {
  /** The option that answers it, by its name in the job's schema. */
  option: string;
  choices?: readonly string[];
}

/** Input that could be read in more than one way. We ask instead of guessing. */
export class AmbiguousInputError extends InputError {
  override readonly name: string = 'AmbiguousInputError';

  constructor(
    message: string,
    readonly question: Question,
  ) {
    super(message);
  }
}

/** A backend could not allocate. Smaller batches may still fit. */
export class OutOfMemoryError extends TomaidError {
  override readonly name: string = 'OutOfMemoryError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

const fileProblems: Record<string, { advice: string; kind: typeof TomaidError }> = {
  ENOENT: { advice: 'there is no such file or folder. Check the path.', kind: InputError },
  ENOTDIR: { advice: 'a part of this path is a file, not a folder. Check the path.', kind: InputError },
  EISDIR: { advice: 'this is a folder, and a file is needed.', kind: InputError },
  EEXIST: { advice: 'this already exists. Choose another name, or move it away.', kind: InputError },
  ENAMETOOLONG: { advice: 'the name is too long. Choose a shorter one.', kind: InputError },
  EACCES: { advice: 'permission denied. Check who may read and write it.', kind: InputError },
  EPERM: { advice: 'permission denied. Check who may read and write it.', kind: InputError },
  EBUSY: { advice: 'another program has it open. Close it there, and try again.', kind: TomaidError },
  EROFS: { advice: 'the disk is read-only. Choose another place.', kind: InputError },
  ENOSPC: { advice: 'the disk is full. Free some space and try again.', kind: TomaidError },
  EDQUOT: { advice: 'the disk quota is used up. Free some space and try again.', kind: TomaidError },
  EFBIG: { advice: 'the file is larger than this disk or account allows. Choose another place.', kind: TomaidError },
};

/** Puts a file-system error into words for users. Any other error comes back as it is. */
export function explainFileError(error: unknown, path?: string): unknown {
  const problem = fileProblems[codeOf(error) ?? ''];
  if (!problem) return error;
  const where = path ?? (error as NodeJS.ErrnoException).path ?? 'A file could not be used';
  return new problem.kind(`${where}: ${problem.advice}`, { cause: error });
}

/** An option's name on the command line: `binSize` is `--bin-size`. */
export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}
