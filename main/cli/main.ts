#!/usr/bin/env node
/** The command line. Progress goes to stderr and results to stdout. It exits with 0, 1 for a failure, 2 for bad usage or input. */
import { constants } from 'node:os';
import { Command as Parser, CommanderError } from 'commander';
import { codeOf, InputError, messageOf, TomaidError } from '../../engine/core/errors.js';
import { version } from '../../engine/core/package-root.js';
import type { Command } from './command.js';
import { commandsFor } from './commands.js';
import { fieldsOf, flagsOf, optionsFrom } from './flags.js';
import { otherHeading, underHeadings } from './help.js';
import { Reporter } from './reporter.js';
import { printable } from './text.js';

const reporter = new Reporter();

/** The first signal asks the job to stop cleanly, and the second ends the process. Either sets the shell's usual exit code. */
function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      process.exitCode = 128 + constants.signals[signal];
      if (controller.signal.aborted) process.exit();
      controller.abort();
    });
  }
  return controller.signal;
}

function register(program: Parser, { name, summary, argument, options, run }: Command): void {
  const parser = program.command(name).description(summary);
  const positional = argument?.replace(/\W/g, '') ?? '';
  const { [positional]: field, ...fields } = fieldsOf(options);
  const flags = flagsOf(fields);
  if (argument) parser.argument(argument, field.description);
  const grouped = underHeadings(name, flags);
  if (grouped) parser.optionsGroup(otherHeading).helpOption(true);
  for (const { option, negation } of grouped ?? flags) {
    parser.addOption(option);
    if (negation) parser.addOption(negation);
  }
  parser.option('--json', 'Print the result as JSON.');

  parser.action(async () => {
    const given = { ...optionsFrom(flags, parser.opts()), ...(argument && { [positional]: parser.processedArgs[0] }) };
    const signal = abortOnSignals();
    try {
      const { result, text } = await run(given, { signal, onEvent: (event) => reporter.handle(event) });
      reporter.clear();
      console.log(parser.opts().json ? JSON.stringify(result, undefined, 2) : printable(text));
    } catch (error) {
      if (!signal.aborted) throw error;
      reporter.print('Stopped.');
    }
  });
}

function exitCodeAfter(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const foreseen = error instanceof TomaidError;
  reporter.print(
    `tomaid: ${messageOf(error)}${foreseen ? '' : '\nThis was not foreseen. Set TOMAID_DEBUG=1 to see where it happened.'}`,
  );
  if (process.env.TOMAID_DEBUG) console.error(error);
  return error instanceof InputError ? 2 : 1;
}

// A closed pipe, as in `tomaid train … | head`, must not end a training.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') process.exitCode = 1;
  });
}

const program = new Parser('tomaid')
  .description('Learn a regularizer from your own CT slices, and reconstruct new scans with it.')
  .version(version())
  .showHelpAfterError('Add --help to see the options.')
  .exitOverride();
for (const command of await commandsFor(process.argv[2])) register(program, command);
await program.parseAsync().catch((error: unknown) => (process.exitCode = exitCodeAfter(error)));
