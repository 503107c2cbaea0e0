import { CommanderError } from 'commander';
import { codeOf, ConfigError, DchkdError, UriError } from '../core/errors.js';
import { printable } from '../core/text.js';
import { createProgram } from './program.js';

const FAILED = 1;
const WRONG_CALL = 2;

/** Runs the command that the arguments name, and sets the exit code. */
export async function run(): Promise<void> {
  // A reader such as `head` may leave early. A server outlives whoever read its log.
  process.stdout.on('error', (error: Error) => {
    if (process.argv[2] === 'serve') return;
    if (codeOf(error) !== 'EPIPE') process.stderr.write(`dchkd: cannot write the output: ${error.message}\n`);
    process.exit(codeOf(error) === 'EPIPE' ? 0 : FAILED);
  });

  try {
    await createProgram().parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : WRONG_CALL;
    } else if (error instanceof DchkdError) {
      process.stderr.write(`dchkd: ${printable(error.message)}\n`);
      process.exitCode = error instanceof ConfigError || error instanceof UriError ? WRONG_CALL : FAILED;
    } else {
      throw error;
    }
  }
}
