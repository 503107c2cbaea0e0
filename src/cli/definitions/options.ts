import { InvalidArgumentError, Option, type Command } from 'commander';

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function number(text: string): number {
  if (text.trim() === '' || !(Number(text) >= 0)) throw new InvalidArgumentError('It must be a number.');
  return Number(text);
}

export const choice = (flags: string, help: string, words: string[]): Option =>
  new Option(flags, help).choices(words);
export const database = (): Option =>
  new Option('--db <path|url>', 'a SQLite file or a postgres:// URL').env('DCHKD_DB').makeOptionMandatory();
export const dialect = (): Option =>
  choice('--dialect <name>', 'the LWZ dialect (default: rfc4993)', ['rfc4993', 'draft']);

/** The end of a help text. */
export function examples(...lines: string[]): string {
  return `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

export function addCommand(program: Command, name: string, description: string, ...lines: string[]): Command {
  return program
    .command(name)
    .description(description)
    .addHelpText('after', examples(...lines));
}

export function withSourceOptions(command: Command): Command {
  return command
    .option('--zone <name>', 'a zone to serve; repeat it for more', collect)
    .option('--reserved <file>', 'a list of reserved names or labels; repeat it for more', collect)
    .option('--skip-invalid', 'count bad lines and go on, instead of stopping')
    .option('--name-column <name|number>', 'the column of domain names, where a table leaves it open')
    .option('--withdrawn-column <name>', 'leave out the rows that have a past date, or a yes, in this column')
    .option('--max-loss <share>', 'the share of a zone or a file that a load may release (default: 10%)')
    .option('--encoding <name>', 'of files with no byte-order mark or XML declaration (default: utf-8)')
    .addOption(choice('--date-order <order>', 'for dates such as 01/02/2030', ['dmy', 'mdy']));
}
